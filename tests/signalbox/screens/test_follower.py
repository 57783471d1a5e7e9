from datetime import timedelta

import pytest

from interlocking.loader import load_layout
from journal import stream, times
from journal.append import append
from signalbox.layouts import load_layout_into
from signalbox.screens.follower import JournalFollower
from tests.support.events import derive, event


def section(state, seconds_from_now=0):
    time = times.now() + timedelta(seconds=seconds_from_now)
    return event("section.changed", "T1", time, data={"state": state})


def news(watch, *events):
    append(watch.site, events)
    return watch.changes(stream.head(watch.site).position)


@pytest.fixture
def watch(site):
    append(site, [section("clear", -10)])
    watch = JournalFollower(site)
    watch.picture()
    return watch


def test_only_what_changed_is_sent(watch):
    message = news(watch, section("occupied"))
    assert message.keys() == {"events", "states"}
    assert message["events"][0]["text"] == "Section T1 is occupied"
    assert news(watch, event("source.heartbeat", data={"interval_s": 5})) == {}


def test_neither_a_late_event_nor_one_from_the_future_becomes_the_present_state(watch):
    assert news(watch, section("occupied", -60))["states"][0]["data"] == {"state": "clear"}
    assert news(watch, section("occupied", 3600)) == {}
    assert watch.picture()["states"][0]["data"] == {"state": "clear"}


def test_H3_a_fault_reaches_the_panel_without_waiting_for_a_worker(watch):
    data = {"code": "miscount", "severity": "fault"}
    [fault] = news(watch, event("fault.raised", "T1", times.now(), data=data))["faults"]
    assert (fault["element"], fault["name"]) == ("T1", "axles miscounted")
    clear = event("fault.cleared", "T1", times.now(), data={"code": "miscount"})
    assert news(watch, clear)["faults"] == []


def test_a_new_layout_brings_a_whole_new_picture(watch):
    load_layout_into(watch.site, load_layout("lipa"))
    message = news(watch)
    assert (message["whole"], message["plan"]) == (True, 2)


def test_a_silence_is_looked_at_again_as_soon_as_anything_is_heard(site):
    append(site, [section("clear", -3600)])
    derive(site)
    watch = JournalFollower(site)
    assert [gap["elements"] for gap in watch.picture()["gaps"]] == [["T1"]]
    assert not watch.gaps_are_due()
    news(watch, section("occupied"))
    assert watch.gaps_are_due()
    assert watch.gaps() == {"gaps": []}
