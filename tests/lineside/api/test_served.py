"""The API behind the real web server, worker and runtime, on loopback."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPSConnection
from pathlib import Path
from typing import NamedTuple

import httpx
import pytest
from django.conf import settings

from lineside.api.problems import SITE_IS_BUSY
from lineside.body_limit import MAX_BODY_BYTES
from tests.lineside.api.support import fault
from tests.support.installation import PATIENCE_S, Installation, free_port, wait_for
from tests.support.nginx import nginx_before

EXAMPLES = os.environ.get("FUZZ_EXAMPLES", "6")
SEED = os.environ.get("FUZZ_SEED", "1")
PASSWORD = "only for this test"
SET_UP = f"""
from django.contrib.auth.models import User
from django.core.management import call_command
from interlocking.loader import load_layout
from journal.sites import ensure_site
from signalbox.layouts import load_layout_into

site = ensure_site("lipa", "Europe/Belgrade", simulated=True)
load_layout_into(site, load_layout("lipa"), actor="ana")
User.objects.create_superuser("ana", password={PASSWORD!r})
call_command("token", "create", "device", "--site=lipa", "--source=logger")
call_command("token", "create", "person", "--site=lipa", "--user=ana")
ensure_site("vrba", "Europe/Belgrade")
call_command("token", "create", "other", "--site=vrba", "--source=logger")
"""


class Api(NamedTuple):
    url: str
    device: httpx.Client
    person: httpx.Client
    other: httpx.Client
    installation: Installation


@pytest.fixture(scope="module")
def api():
    with Installation() as installation:
        secrets = installation.python(SET_UP).split()
        with installation.running("up") as server:
            url = f"{server.url}/api/v1/"
            options = {"base_url": url, "timeout": PATIENCE_S, "trust_env": False}
            device, person, other = (
                httpx.Client(headers={"Authorization": f"Bearer {secret}"}, **options)
                for secret in secrets
            )
            with device, person, other:
                yield Api(url, device, person, other, installation)
        assert "Traceback" not in server.log.read_text()


def command(api, verb, *args, **more):
    body = {"command": verb, "args": args, **more}

    def answered():
        response = api.person.post("sites/lipa/commands", json=body)
        return response.status_code != 503 and response.json()

    return wait_for(answered, "the runtime")


def test_commands_go_through_the_runtime_and_count_once(api):
    wait_for(lambda: command(api, "throw", "1", "normal")["reason"] != "safe_state", "two channels")
    assert command(api, "set-route", "A", "C1", request_id="one")["accepted"]
    refused = command(api, "set-route", "A", "C2")
    assert (refused["accepted"], "A-C1" in refused["blocked_by"]) == (False, True)
    assert command(api, "release-route", "A")["field"] == "reason"
    release = {"reason": "a test", "request_id": "two"}
    assert command(api, "release-route", "A", **release) == command(
        api, "release-route", "A", **release
    )
    assert api.person.get("sites/lipa/counters").json()["counters"] == [
        {"element": "A", "counter": "route_release", "value": 1}
    ]


def test_more_followers_than_connections_wait_without_holding_up_a_sender(api):
    far = api.device.get("sites/lipa/events", params={"limit": 1}).json()["head"] + 500
    query = {"after": far, "wait_s": 30, "limit": 1}
    with ThreadPoolExecutor(25) as threads:
        waiting = [
            threads.submit(api.device.get, "sites/lipa/events", params=query) for _ in range(25)
        ]
        # Only so that they are likely to be waiting: the test holds either way.
        time.sleep(0.5)
        batch = [fault(number, type="door.opened") for number in range(501)]
        assert api.device.post("events", json=batch).json()["added"] == 501
        positions = {each.result().json()["events"][0]["position"] for each in waiting}
    assert positions == {far + 1}


def test_a_site_that_is_held_up_leaves_the_others_their_connections(api):
    def send(number):
        return api.other.post("events", json=[fault(f"held {number}")])

    assert send("before").status_code == 200
    api.other.get("sites/vrba/alarms").raise_for_status()
    waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
    with api.installation.connect() as paused, ThreadPoolExecutor(30) as threads:
        # As a paused import and a paused rebuild would.
        for table in ("journal_head", "journal_checkpoint"):
            paused.execute(
                f"SELECT FROM {table} held JOIN journal_site site ON site.id = site_id"
                " WHERE code = 'vrba' FOR UPDATE OF held"
            )
        held = [threads.submit(send, number) for number in range(30)]
        wait_for(lambda: paused.execute(waiting).fetchone()[0], "a sender to wait")
        assert api.device.post("events", json=[fault("meanwhile")]).status_code == 200
        assert api.other.get("sites/vrba/alarms").status_code == 200
        assert paused.execute(waiting).fetchone()[0] <= 1
        answers = {(each.result().status_code, each.result().json()["detail"]) for each in held}
    assert answers == {(503, SITE_IS_BUSY)}
    assert send(0).json()["added"] == 1


def test_the_first_request_after_a_database_restart_is_served(api):
    health = api.url.replace("api/v1/", "healthz")
    with ThreadPoolExecutor(15) as threads:
        list(threads.map(api.device.get, ["sites/lipa/alarms"] * 45))
    with api.installation.connect() as owner:
        [(ended,)] = owner.execute(
            "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity"
            " WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
    assert ended > 5
    assert api.device.get(health).json() == {"status": "ok"}


@pytest.mark.parametrize("chunked", [False, True])
def test_a_large_body_is_refused(api, chunked):
    body = b" " * (MAX_BODY_BYTES + 1)
    response = api.device.post("events", content=iter([body]) if chunked else body)
    assert (response.status_code, "smaller batches" in response.json()["detail"]) == (413, True)


def test_behind_nginx_a_sender_is_served_or_told_to_try_again(api, tmp_path):
    def send(upstream):
        with nginx_before(upstream, tmp_path) as (url, trusting):
            options = {"headers": api.other.headers, "verify": trusting, "trust_env": False}
            return httpx.post(f"{url}/api/v1/events", json=fault("proxied"), timeout=60, **options)

    away = send(f"http://127.0.0.1:{free_port()}")
    assert (away.status_code, away.headers["retry-after"]) == (503, "1")
    assert "request_id" in away.json()["detail"]
    assert send(api.url.removesuffix("/api/v1/")).status_code == 200


def test_behind_nginx_a_strangers_upload_is_refused_before_it_has_come(api, tmp_path):
    with nginx_before(api.url.removesuffix("/api/v1/"), tmp_path) as (url, trusting):
        server = HTTPSConnection(url.removeprefix("https://"), context=trusting, timeout=60)
        announced = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": 1 << 29}
        with closing(server):
            server.request("POST", "/admin/login/", b"--b", announced)
            answer = server.getresponse()
            assert (answer.status, b"log in" in answer.read()) == (413, True)


def test_only_a_person_who_has_logged_in_can_send_a_large_file(api):
    files = {"file": ("log.csv", b"time,element\n" + b" " * MAX_BODY_BYTES)}
    with httpx.Client(base_url=api.url.replace("api/v1", "admin"), trust_env=False) as browser:
        browser.timeout = PATIENCE_S
        for session in ({}, {settings.SESSION_COOKIE_NAME: "an-ended-session"}):
            browser.cookies = session
            assert browser.post("import/", files=files).status_code == 413
        browser.cookies = {}
        browser.get("login/")
        form = {"csrfmiddlewaretoken": browser.cookies[settings.CSRF_COOKIE_NAME]}
        browser.post("login/", data=form | {"username": "ana", "password": PASSWORD})
        form = {"csrfmiddlewaretoken": browser.cookies[settings.CSRF_COOKIE_NAME], "site": "lipa"}
        assert browser.post("import/", data=form | {"x": " " * MAX_BODY_BYTES}).status_code == 413
        uploaded = browser.post("import/", data=form, files=files)
        assert uploaded.headers["Location"].startswith("/admin/import/")


@pytest.mark.timeout(3_600)
@pytest.mark.long
@pytest.mark.parametrize("caller", ["device", "person"])
def test_schemathesis_finds_no_server_error_or_mismatch(api, caller, tmp_path):
    alarm = wait_for(lambda: _an_alarm(api), "an alarm")
    export = api.person.post("exports", json={"format": "csv", "type": ["fault"]}).json()
    # Without real names, nearly every request would end at a 404.
    (tmp_path / "schemathesis.toml").write_text(
        f'[parameters]\n"path.site" = "lipa"\n"path.alarm" = "{alarm}"\n'
        f'"path.id" = "{export["id"]}"\n"query.wait_s" = 0\n"query.site" = "lipa"\n'
    )
    only = "--include-operation-id" if caller == "device" else "--exclude-operation-id"
    phases = "examples,fuzzing" + (",coverage,stateful" if "FUZZ_EXAMPLES" in os.environ else "")
    result = subprocess.run(
        [
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{api.url}schema"),
            *("--header", f"Authorization: {getattr(api, caller).headers['Authorization']}"),
            # The schema cannot say what data each type of event needs.
            *("--checks", "all", "--exclude-checks", "positive_data_acceptance"),
            *(only, "append", "--phases", phases),
            *("--max-examples", EXAMPLES, "--seed", SEED, "--request-timeout", "120"),
            *("--suppress-health-check", "all", "--generation-database", "none", "--no-color"),
        ],
        cwd=tmp_path,
        env=os.environ | {"NO_PROXY": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    print(result.stdout)
    assert result.returncode == 0, result.stderr


def _an_alarm(api):
    api.device.post("events", json=fault("alarm", element="Z"))
    alarms = api.device.get("sites/lipa/alarms", params={"element": "Z"}).json()["alarms"]
    return alarms and alarms[0]["id"]
