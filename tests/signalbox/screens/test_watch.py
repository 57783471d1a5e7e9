import json
from datetime import timedelta

import pytest
from asgiref.sync import async_to_sync, sync_to_async

from interlocking.loader import load_layout
from journal import stream, times
from journal.append import append
from signalbox.layouts import load_layout_into
from signalbox.screens import feed
from signalbox.screens.watch import Watch
from tests.support.events import event


def section(state, seconds_from_now=0):
    time = times.now() + timedelta(seconds=seconds_from_now)
    return event("section.changed", "T1", time, data={"state": state})


def news(watch, *events):
    append(watch.site, events)
    return watch.changes(stream.head(watch.site).position)


@pytest.fixture
def watch(site):
    append(site, [section("clear", -10)])
    watch = Watch(site)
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


def test_a_simulated_site_without_its_runtime_is_said_to_have_stopped(watch):
    assert watch.pulse()["stopped"] is False
    watch.site.simulated = True
    assert watch.pulse()["stopped"] is True


@pytest.mark.django_db(transaction=True)
def test_the_feed_sends_a_picture_then_changes_then_asks_to_be_opened_again(site, monkeypatch):
    monkeypatch.setattr(feed, "_heads", {})
    messages = []

    async def listen():
        async for frame in feed.feed(site, "en"):
            messages.append(json.loads(frame.removeprefix(b"data: ")))
            if len(messages) == 1:
                await sync_to_async(append)(site, [section("occupied")])
            elif "states" in messages[-1]:
                monkeypatch.setattr(feed, "LIFETIME_S", 0)

    async_to_sync(listen)()
    states = [len(message["states"]) for message in messages if "states" in message]
    assert states == [0, 1]
    assert messages[-1] == {"again": True}
