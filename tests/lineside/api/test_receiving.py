from datetime import timedelta
from email.utils import format_datetime

import pytest
from rest_framework.throttling import SimpleRateThrottle

from history.events import standing_events
from journal import stream, times
from journal.models import Event
from tests.diagnostics.support import alarms
from tests.lineside.api.support import Caller, fault
from tests.support.events import derive


def test_a_batch_is_stored_once_however_often_it_is_sent(device, site):
    batch = [fault("a"), fault(2, site="lipa", source="logger", actor=None)]
    assert device.post("events", batch).json() == {"positions": [1, 2], "added": 2, "warnings": []}
    assert device.post("events", batch[1]).json() == {"positions": [2], "added": 0, "warnings": []}
    assert {event.source for event in Event.objects.filter(site=site)} == {"logger"}


@pytest.mark.parametrize(
    ("second", "status", "field"),
    [
        (fault("b", time="2026-03-02 08:00"), 400, "time"),
        (fault("b", time="0001-01-01T00:00:00+14:00"), 400, "time"),
        (fault("b", data={"code": "x", "severity": "bad"}), 400, "data.severity"),
        (fault("b", element="a\0"), 400, "element"),
        (fault("b", colour="red"), 400, "colour"),
        ("text", 400, "event"),
        (fault("a", element="2"), 409, "id"),
        (fault("b", source="another"), 403, "source"),
        (fault("b", source="lineside"), 403, "source"),
        (fault("b", site="vrba"), 403, "site"),
        (fault("b", actor="ana"), 403, "actor"),
        (fault("b", type="alarm.acknowledged"), 403, "type"),
        (fault("b", type=" Login.succeeded"), 403, "type"),
        (fault("b", type="import.withdrawn"), 403, "type"),
        (fault("b", type="layout.loaded"), 403, "type"),
        (fault("b", type="input.received"), 403, "type"),
        (fault("b", data={"code": "journal_damaged", "severity": "fault"}), 403, "data.code"),
        (fault("b", type="fault.cleared", data={"code": "journal_damaged"}), 403, "data.code"),
    ],
)
def test_one_bad_item_refuses_the_batch_and_is_named(second, status, field, device, site):
    response = device.post("events", [fault("a"), second])
    assert (response.status_code, response.json()["item"]) == (status, 1)
    assert response.json()["field"] == field
    assert response.json()["detail"].startswith(f"item 1, {field}: ")
    assert stream.head(site).position == 0


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ("[" * 100_000, "nested too deeply"),
        ('{"id": 1', "not valid JSON"),
        ('{"id": NaN}', "not valid JSON"),
        (b'{"id": "\xe8"}', "in UTF-8"),
        ([fault(number) for number in range(1_001)], "at most 1,000 events"),
    ],
    ids=["deep", "cut short", "not a number", "not UTF-8", "too many"],
)
def test_limits_and_broken_bodies(body, problem, device):
    response = device.post("events", body)
    assert (response.status_code, problem in response.json()["detail"]) == (400, True)


def test_only_a_token_that_may_plan_sends_a_window(device):
    window = {"from": "2026-03-02T08:00:00Z", "to": "2026-03-02T09:00:00Z"}
    planned = fault("a", type="maintenance.planned", data=window)
    refused = device.post("events", planned)
    assert (refused.status_code, "--may-plan" in refused.json()["detail"]) == (403, True)
    planner = Caller("office", "--source", "office", "--may-plan")
    assert planner.post("events", planned).json()["added"] == 1
    assert planner.post("events", fault("b", type="maintenance.cancelled")).status_code == 403


def test_a_form_is_not_json(device):
    response = device.client.post("/api/v1/events", {"id": "1"})
    assert (response.status_code, "Content-Type" in response.json()["detail"]) == (415, True)


def test_the_rate_is_limited_for_each_token(device, person, monkeypatch):
    monkeypatch.setattr(SimpleRateThrottle, "THROTTLE_RATES", {"caller": "2/day"})
    responses = [device.get("sites") for _ in range(3)]
    assert [each.status_code for each in responses] == [200, 200, 429]
    assert responses[-1]["Retry-After"] == "1"
    assert person("viewer").get("sites").status_code == 200


def test_a_wrong_clock_is_flagged_until_it_is_set(device):
    def send(id, skew):
        sent_at = format_datetime(times.now() + skew, usegmt=True)
        return device.post("events", fault(id, type="door.opened"), Date=sent_at).json()

    assert "set the sender's clock" in send("a", timedelta(hours=-1))["warnings"][0]
    send("b", timedelta(hours=-1))
    [alarm] = device.get("sites/lipa/alarms").json()["alarms"]
    assert (alarm["code"], alarm["count"], alarm["active"]) == ("clock_off", 1, True)
    assert send("c", timedelta(0))["warnings"] == []
    assert device.get("sites/lipa/state").json()["faults"] == []


@pytest.mark.parametrize("skew_s", [290, -290, 6])
def test_a_clock_that_is_seconds_out_is_warned_of(device, site, skew_s):
    for id in "ab":
        sent_at = format_datetime(times.now() + timedelta(seconds=skew_s), usegmt=True)
        answer = device.post("events", fault(id, type="door.opened"), Date=sent_at).json()
        assert ("ahead of" if skew_s > 0 else "behind") in answer["warnings"][0]
    [alarm] = device.get("sites/lipa/alarms").json()["alarms"]
    assert (alarm["code"], alarm["active"]) == ("clock_out", True)
    assert standing_events(site).filter(type="clock.measured").count() == 1


def test_a_time_far_ahead_is_kept_but_spoils_nothing(device):
    def point(id, time, state):
        return fault(id, time, "point.changed", data={"state": state})

    def figures():
        period = {"from": "2026-03-02", "to": "2026-03-03"}
        return device.get("sites/lipa/availability", **period).json()["elements"]

    device.post("events", [point("a", "2026-03-02T08:00Z", "lost")])
    device.post("events", [point("b", "2026-03-02T09:00Z", "normal")])
    before = figures()
    ahead = [point("c", "2999-01-01T00:00Z", "trailed"), fault("d", "2999-01-01T00:00Z")]
    assert "item 0 is dated 2999" in device.post("events", ahead).json()["warnings"][0]
    state = device.get("sites/lipa/state").json()
    assert (state["elements"][0]["data"], state["faults"]) == ({"state": "normal"}, [])
    assert (before[0]["up_s"], figures()) == (3600, before)
    codes = [alarm["code"] for alarm in device.get("sites/lipa/alarms").json()["alarms"]]
    assert "clock_ahead" in codes
    assert "throw_timeout" not in codes


def test_names_that_differ_only_in_spaces_are_one_element(device, site):
    clear = fault("b", element="4", type="fault.cleared", time="2026-03-03T08:00:00Z")
    assert device.post("events", [fault("a", element="4 "), clear]).status_code == 200
    derive(site)
    assert [(each.element, each.state) for each in alarms(site)] == [("4", "returned")]
    assert [each.name for each in site.elements.all()] == ["4"]
    assert Event.objects.get(site=site, position=1).element == "4 "
