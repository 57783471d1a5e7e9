import json
from hashlib import sha256
from io import StringIO

import pytest
from django.core.management import call_command

from tests.lineside.api.support import fault


def at(minute):
    return f"2026-03-02T08:{minute:02}:00.000Z"


def pages(caller, route, member, **query):
    found = []
    while True:
        page = caller.get(route, **query).json()
        found.append(page[member])
        if not page["next"]:
            return found
        query["cursor"] = page["next"]


def test_search_filters_and_pages(device):
    device.post("events", [fault(n, at(n), element=f"P{n % 2}") for n in range(7)])
    found = pages(device, "events", "events", element="P0", limit=3)
    assert [[event["id"] for event in page] for page in found] == [["6", "4", "2"], ["0"]]
    assert (found[1][0]["time"], found[1][0]["site"]) == (at(0), "lipa")
    assert device.get("events", elment="P0").json()["field"] == "elment"


def test_following_goes_by_position_and_not_by_time(device):
    device.post("events", [fault(n, at(9 - n)) for n in range(3)])
    first = device.get("sites/lipa/events", limit=2).json()
    assert ([event["id"] for event in first["events"]], first["head"]) == (["0", "1"], 3)
    rest = device.get("sites/lipa/events", after=first["after"], wait_s=30).json()
    assert [event["position"] for event in rest["events"]] == [3]
    nothing_new = {"events": [], "after": 3, "head": 3, "archived_through": 0}
    assert device.get("sites/lipa/events", after=3).json() == nothing_new


def test_state_and_counters_at_an_instant(device):
    def counted(value):
        data = {"counter": "call_on", "value": value}
        return fault(f"c{value}", at(value), "counter.incremented", data=data)

    lost = fault("a", at(1), "point.changed", data={"state": "lost"})
    device.post("events", [lost, fault("b", at(2)), counted(1), counted(2)])
    early, late = (device.get("sites/lipa/state", at=at(minute)).json() for minute in (1, 2))
    assert (early["elements"][0]["data"], early["faults"]) == ({"state": "lost"}, [])
    assert late["faults"][0]["code"] == "throw_timeout"
    assert device.get("sites/lipa/counters", at=at(1)).json() == {
        "counters": [{"element": "1", "counter": "call_on", "value": 1}]
    }


def test_availability_is_the_command_lines(device):
    device.post("events", [fault("a", at(0)), fault("b", at(30), "fault.cleared")])
    out, day = StringIO(), "2026-03-02"
    call_command(
        "report", "--site=lipa", f"--from={day}", f"--to={day}", "--format=json", stdout=out
    )
    answer = device.get("sites/lipa/availability", **{"from": day, "to": day}).json()
    assert (answer["total"]["down_s"], answer) == (1800, json.loads(out.getvalue()))


def test_alarms_are_paged_and_acknowledged_in_a_persons_name(device, person):
    device.post("events", [fault(n, at(n // 2), element=f"P{n}") for n in range(3)])
    alarms = [
        each for page in pages(device, "sites/lipa/alarms", "alarms", limit=1) for each in page
    ]
    assert sorted(alarm["element"] for alarm in alarms) == ["P0", "P1", "P2"]
    route = f"sites/lipa/alarms/{alarms[0]['id']}/acknowledge"
    answer = person("maintainer").post(route, {"note": "on my way"}).json()
    assert (answer["state"], answer["acknowledged_by"]) == ("acknowledged", "maintainer")
    assert len(device.get("sites/lipa/alarms", state="unacknowledged").json()["alarms"]) == 2


def test_an_export_is_its_owners_alone(device, person):
    device.post("events", [fault("a"), fault("b", element="2")])
    owner = person("maintainer")
    job = owner.post("exports", {"format": "jsonl", "element": ["2"]}).json()
    assert owner.get(f"exports/{job['id']}").json()["state"] == "done"
    content = owner.get(f"exports/{job['id']}/file").getvalue()
    assert (json.loads(content)["id"], sha256(content).hexdigest()) == ("b", job["sha256"])
    assert person("signaller").get(f"exports/{job['id']}/file").status_code == 404


def test_a_site_that_only_records_takes_no_commands(person):
    response = person("signaller").post("sites/lipa/commands", {"command": "throw"})
    assert response.status_code == 409


def test_an_unknown_route_answers_in_json(device):
    assert "none ends in a slash" in device.post("events/", []).json()["detail"]


def test_the_schema_is_valid_and_free_of_guesses():
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=StringIO())


@pytest.mark.parametrize("time", ["0001-01-01T00:00:00+14:00", "1900-01-01", "8999-12-31T23:59Z"])
def test_the_ends_of_the_calendar_break_nothing(time, device):
    device.post("events", fault("a"))
    for route in ("state", "counters"):
        assert device.get(f"sites/lipa/{route}", at=time).status_code in (200, 400)
    for period in ({"from": time, "to": "2026-03-02"}, {"from": "2026-03-02", "to": time}):
        assert device.get("sites/lipa/availability", **period).status_code in (200, 400)
