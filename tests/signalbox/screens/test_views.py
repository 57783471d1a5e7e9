import json

import pytest
from django.test import Client
from django.urls import reverse

from interlocking.loader import load_layout
from interlocking.logic.assembly import COMMANDS
from interlocking.simulator.assembly import STEPS
from journal.append import append
from journal.sites import ensure_site
from journal.times import to_ms
from signalbox.layouts import load_layout_into
from signalbox.screens import messages
from signalbox.screens.command_words import ARGUMENTS, VERBS
from signalbox.screens.controls import controls
from tests.signalbox.support import at, section


@pytest.fixture
def lipa(db):
    site = ensure_site("lipa", "Europe/Belgrade", simulated=True)
    load_layout_into(site, load_layout("lipa"), time=at(0))
    return site


def url(name, *arguments):
    return reverse(f"signalbox:{name}", args=["lipa", *arguments])


def order(client, verb, *args, **more):
    body = {"verb": verb, "args": args, "request_id": "0123456789", **more}
    return client.post(url("command"), json.dumps(body), content_type="application/json")


@pytest.mark.parametrize("page", ["replay", "reel", "overview", "diagram", "panel", "stream"])
def test_only_the_sites_own_users_get_anything(lipa, other_site, client_as, page):
    address = url(page, *[1][: page == "diagram"])
    query = {"at": to_ms(at(1)), "start": to_ms(at(0)), "end": to_ms(at(9))}
    assert Client().get(address, query).status_code == 302
    assert client_as("administrator", other_site).get(address, query).status_code == 404
    assert client_as("viewer", lipa).get(address, query).status_code == 200


# With no runtime, a request that passes every check ends in 503.
@pytest.mark.parametrize(
    ("role", "command", "step"),
    [
        ("viewer", 403, 403),
        ("maintainer", 403, 503),
        ("signaller", 503, 503),
        ("administrator", 503, 503),
    ],
)
def test_each_role_may_send_only_its_own_verbs(lipa, client_as, role, command, step):
    client = client_as(role, lipa)
    assert order(client, "throw", "1", "reverse").status_code == command
    assert order(client, "fail", "1", "stuck").status_code == step


def test_a_site_that_only_records_takes_no_command(site, client_as):
    assert order(client_as("administrator"), "throw", "1", "reverse").status_code == 403


def test_a_counted_operation_needs_a_reason(lipa, client_as):
    signaller = client_as("signaller", lipa)
    assert "give a reason" in order(signaller, "call-on", "A", reason="  ").json()["text"]
    assert order(signaller, "call-on", "A", reason="track circuit down").status_code == 503


@pytest.mark.parametrize(
    "wrong", [{"request_id": ""}, {"args": [1]}, {"reason": "\0"}, {"by": "x"}]
)
def test_a_malformed_command_is_told_what_is_wrong(lipa, client_as, wrong):
    response = order(client_as("signaller", lipa), "block", "A", **wrong)
    assert response.status_code == 400
    assert response.json()["text"]


@pytest.mark.parametrize(
    ("page", "query"),
    [
        ("reel", {}),
        ("reel", {"at": "soon"}),
        ("reel", {"at": 10**30}),
        ("overview", {"start": 5, "end": 5}),
        ("overview", {"start": 0, "end": 10**12}),
    ],
)
def test_impossible_times_are_refused(lipa, client_as, page, query):
    assert client_as("viewer").get(url(page), query).status_code == 400


def test_replay_reads_a_typed_time_in_the_sites_zone_and_explains_a_bad_one(lipa, client_as):
    viewer = client_as("viewer")
    typed = viewer.get(url("replay"), {"at": "2.3.2026. 09:00:05"})
    assert typed.context["settings"]["at"] == to_ms(at(5))
    assert "is not a time" in viewer.get(url("replay"), {"at": "teatime"}).text


def test_a_trace_with_too_many_changes_says_how_far_it_goes(lipa, client_as, monkeypatch):
    monkeypatch.setattr(messages, "_MOST_MARKS", 3)
    append(lipa, [section("T1", n, "clear") for n in range(10)])
    query = {"start": to_ms(at(2)), "end": to_ms(at(60)), "element": "T1"}
    trace = client_as("viewer").get(url("overview"), query).json()["traces"]["T1"]
    assert [state["time"] for state in trace["states"]] == [to_ms(at(n)) for n in range(1, 6)]
    assert trace["until"] == to_ms(at(5))


def test_H2_every_verb_and_argument_has_a_label():
    verbs = {**COMMANDS, **STEPS}
    assert verbs.keys() - VERBS.keys() == set()
    assert {arg.name for verb in verbs.values() for arg in verb.args} - ARGUMENTS.keys() <= {"via"}


def test_H2_a_click_on_a_destination_asks_for_the_basic_route():
    routes = controls(load_layout("lipa"), COMMANDS)["routes"]
    assert routes["A"] == {"C1": ["C1"], "C2": ["C2"]}
    assert routes["C1"] == {"LE": ["LE"]}
    # A shunting route also goes by its last section.
    assert routes["M1"]["T2"] == ["C2"]
