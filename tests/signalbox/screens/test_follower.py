from datetime import timedelta

import pytest

from interlocking.loader import load_layout
from journal import stream, times
from journal.append import append
from signalbox.layouts import load_layout_into
from signalbox.screens.follower import JournalFollower
from tests.support.events import derive, event
from tests.support.runs import run_scenario


def section(state, seconds_from_now=0):
    time = times.now() + timedelta(seconds=seconds_from_now)
    return event("section.changed", "T1", time, data={"state": state})


def changes_after(panel_follower, *events):
    append(panel_follower.site, events)
    return panel_follower.changes(stream.head(panel_follower.site).position)


@pytest.fixture
def panel_follower(site):
    append(site, [section("clear", -10)])
    panel_follower = JournalFollower(site)
    panel_follower.full_state()
    return panel_follower


def test_only_what_changed_is_sent(panel_follower):
    message = changes_after(panel_follower, section("occupied"))
    assert message.keys() == {"events", "states"}
    assert message["events"][0]["text"] == "Section T1 is occupied"
    assert changes_after(panel_follower, event("source.heartbeat", data={"interval_s": 5})) == {}


def test_neither_a_late_event_nor_one_from_the_future_becomes_the_present_state(panel_follower):
    assert changes_after(panel_follower, section("occupied", -60))["states"][0]["data"] == {
        "state": "clear"
    }
    assert changes_after(panel_follower, section("occupied", 3600)) == {}
    assert panel_follower.full_state()["states"][0]["data"] == {"state": "clear"}


def test_H3_a_fault_reaches_the_panel_without_waiting_for_a_worker(panel_follower):
    data = {"code": "miscount", "severity": "fault"}
    [fault] = changes_after(panel_follower, event("fault.raised", "T1", times.now(), data=data))[
        "faults"
    ]
    assert (fault["element"], fault["name"]) == ("T1", "axles miscounted")
    clear = event("fault.cleared", "T1", times.now(), data={"code": "miscount"})
    assert changes_after(panel_follower, clear)["faults"] == []


def test_a_new_layout_brings_a_whole_new_picture(panel_follower):
    load_layout_into(panel_follower.site, load_layout("lipa"))
    message = changes_after(panel_follower)
    assert (message["whole"], message["plan"]) == (True, 2)


def test_a_silence_is_looked_at_again_as_soon_as_anything_is_heard(site):
    append(site, [section("clear", -3600)])
    derive(site)
    panel_follower = JournalFollower(site)
    assert [gap["elements"] for gap in panel_follower.full_state()["gaps"]] == [["T1"]]
    assert not panel_follower.gaps_are_due()
    changes_after(panel_follower, section("occupied"))
    assert panel_follower.gaps_are_due()
    assert panel_follower.gaps() == {"gaps": []}


def test_an_import_into_a_simulated_site_changes_nothing_in_its_panel_s_picture(site):
    run_scenario(site, "lipa", "1 wait", start=times.now() - timedelta(hours=2))
    append(site, [section("occupied", -3600)])
    derive(site)
    assert JournalFollower(site).full_state()["gaps"]
    site.simulated = True
    picture = JournalFollower(site).full_state()
    assert picture["gaps"] == []
    assert [s["data"]["state"] for s in picture["states"] if s["element"] == "T1"] == ["clear"]
