from datetime import date

from django.contrib.auth.models import User

from diagnostics.maintenance.assets.register import save_asset
from diagnostics.maintenance.events import AssetData, Measurement, PlanData
from diagnostics.maintenance.periodic.actions import plan_test
from journal import times
from journal.append import append
from lineside.api import tokens
from lineside.api.models import Token
from reports.issuing.due import Term
from reports.issuing.issue import issue
from tests.support.events import derive, event

API = "/api/v1/sites/lipa/"


def caller(client, site, user=None):
    append(site, [event("point.changed", "1", data={"state": "normal"})])
    derive(site)
    owner = {"user": User.objects.get(username=user)} if user else {"source": "logger"}
    headers = {"Authorization": f"Bearer {tokens.issue(Token(name='t', site=site, **owner))}"}

    def call(route, body=None):
        if body is None:
            return client.get(API + route, headers=headers)
        return client.post(API + route, body, "application/json", headers=headers)

    return call


def test_a_person_signs_for_a_test_and_a_device_cannot(site, client, client_as):
    client_as("maintainer", site)
    person, device = caller(client, site, "maintainer-lipa"), caller(client, site)
    plan = PlanData("Gauge", date(2026, 1, 1), "P1M", measurements=[Measurement("Gap", high=4)])
    plan_test(site, "1", plan, actor="ana")
    done = {"element": "1", "task": "Gauge", "result": "pass", "time": "2026-01-31T10:00Z"}
    assert device("tests", done | {"values": {"Gap": 3}}).status_code == 403
    assert person("tests", done | {"values": {"Gap": 5}}).status_code == 400
    next_due = {"element": "1", "task": "Gauge", "due": "2026-02-28"}
    assert person("tests", done | {"values": {"Gap": 3}}).json() == next_due
    assert device("due?on=2026-03-01").json() == {"due": [next_due]}


def test_a_telephoned_fault_is_entered_completed_and_counted(site, client, client_as):
    client_as("maintainer", site)
    call = caller(client, site, "maintainer-lipa")
    entered = call("fault-records", {"elements": ["1"], "reported_at": "2026-03-01T10:00Z"})
    assert (entered.status_code, entered.json()["restored_at"]) == (201, None)
    restored = {"revision": 1, "restored_at": "2026-03-01T10:20Z", "cause": "Weather"}
    assert call("fault-records/1", restored).json()["revision"] == 2
    assert call("fault-records/1", restored).status_code == 409
    assert [each["cause"] for each in call("fault-records").json()["records"]] == ["Weather"]
    assert call("availability?from=2026-03-01&to=2026-03-01").json()["total"]["down_s"] == 1200


def test_a_list_comes_in_pages(site, client):
    call = caller(client, site)
    for part in "ABC":
        save_asset(site, "1", AssetData(part=part), actor="ana")
    pages = [call(f"assets?limit=2&after={after}").json() for after in (0, 2)]
    assert [([e["part"] for e in each["assets"]], each["next"]) for each in pages] == [
        (["A", "B"], 2),
        (["C"], None),
    ]


def test_a_person_keeps_the_register_the_jobs_and_the_standing_list(site, client, client_as):
    client_as("maintainer", site)
    call, device = caller(client, site, "maintainer-lipa"), caller(client, site)
    assert call("assets", {"element": "1", "part": "lamp", "serial": "A"}).json()["part"] == "Lamp"
    fitted = call("assets/1/replace", {"serial": "B"}).json()
    assert (fitted["number"], fitted["replaces"], fitted["part"]) == (2, 1, "Lamp")
    assert call("assets/1/replace", {}).status_code == 400

    job = {"title": "Grease", "due": "2026-03-01", "element": "1"}
    assert (device("jobs", job).status_code, call("jobs", job).status_code) == (403, 201)
    assert call("jobs/1", {"revision": 1, "state": "done"}).json()["closed_at"]
    assert call("jobs/1", {"revision": 1, "state": "open"}).status_code == 409
    assert call("jobs/2", {"revision": 1}).status_code == 404

    assert call("restrictions", {"element": "1", "state": "clamped"}).json()["lifted_at"] is None
    assert device("restrictions/1/lift", {}).status_code == 403
    assert call("restrictions/1/lift", {}).json()["lifted_at"]


def test_only_an_administrator_signs_off_a_month(site, client, client_as):
    for role in ("maintainer", "administrator"):
        client_as(role, site)
    maintainer, manager = (
        caller(client, site, f"{e}-lipa") for e in ("maintainer", "administrator")
    )
    issue(site, Term("month", date(2026, 2, 1)), times.now())
    assert maintainer("months").json()["months"][0]["signed_revision"] is None
    assert maintainer("months/2026-02-01/sign-off", {"revision": 1}).status_code == 403
    assert manager("months/2026-02-30/sign-off", {"revision": 1}).status_code == 404
    signed = manager("months/2026-02-01/sign-off", {"revision": 1}).json()
    assert (signed["signed_revision"], signed["signed_by"]) == (1, "administrator-lipa")
