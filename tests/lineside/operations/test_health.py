import json

from django.conf import settings as project_settings
from django.db import connection, transaction
from prometheus_client.parser import text_string_to_metric_families

from journal.append import append
from journal.private_files import private_folder
from journal.sites import ensure_site
from lineside.celery import app
from tests.lineside.api.support import Caller, fault
from tests.support.events import derive, event


def test_healthz_needs_no_login_and_tells_nothing_else(client, db):
    assert json.loads(client.get("/healthz").content) == {"status": "ok"}


def test_a_read_only_database_is_unhealthy_and_senders_are_told_to_try_again(client, site):
    sender = Caller("hut", "--source", "hut")
    client.raise_request_exception = False
    connection.check_constraints()
    connection.cursor().execute("SET LOCAL transaction_read_only = on")
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()) == (503, {"status": "read-only database"})

    def post(*arguments, **options):
        with transaction.atomic():
            answer = client.post(*arguments, **options)
            transaction.set_rollback(True)
        return answer

    headers = {"Authorization": f"Bearer {sender.secret}"}
    assert (
        post("/api/v1/events", [fault(1)], "application/json", headers=headers).status_code == 503
    )
    page = post("/admin/login/", {"username": "ana", "password": "wrong"})
    assert (page.status_code, "takes no changes" in page.text) == (503, True)


def test_metrics_need_their_token(client, settings):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 401
    settings.LINESIDE_METRICS_TOKEN = "right"
    assert client.get("/metrics", headers={"Authorization": "Bearer wrong"}).status_code == 401


def test_metrics_give_appends_lag_silence_and_disk_space(client, settings, site):
    private_folder(project_settings.LINESIDE_HOME)
    settings.LINESIDE_METRICS_TOKEN = "right"
    append(site, [event("source.heartbeat", data={"interval_s": 10})])
    derive(site)
    append(site, [event("note"), event("note")])
    text = client.get("/metrics", headers={"Authorization": "Bearer right"}).text
    families = text_string_to_metric_families(text)
    values = {sample.name: sample.value for family in families for sample in family.samples}
    assert values["lineside_events_total"] == 3
    assert values["lineside_projection_lag_events"] == 2
    assert values["lineside_source_silent"] == 1
    assert values["lineside_disk_free_bytes"] > 0
    assert values["lineside_projection_failures"] == 0
    assert values["lineside_source_quiet_seconds"] > 30
    assert 'lineside_source_silent{site="lipa",source="logger"}' in text


def test_metrics_tell_of_a_simulated_site_that_no_runtime_holds(client, settings, db):
    private_folder(project_settings.LINESIDE_HOME)
    settings.LINESIDE_METRICS_TOKEN = "right"
    ensure_site("training", "UTC", simulated=True)
    text = client.get("/metrics", headers={"Authorization": "Bearer right"}).text
    assert 'lineside_runtime_up{site="training"} 0' in text


def test_beat_sets_off_only_tasks_that_exist():
    app.loader.import_default_modules()
    assert set(app.conf.beat_schedule) - set(app.tasks) == set()


def test_the_deployment_check_is_clean_behind_tls(installation):
    installation.env |= {"LINESIDE_HTTPS": "1", "LINESIDE_ALLOWED_HOSTS": "lineside.example"}
    result = installation.run("check", "--deploy", "--fail-level", "WARNING")
    assert "no issues (0 silenced)" in result.stdout
