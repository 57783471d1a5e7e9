from datetime import timedelta

from journal.append import append
from journal.events import DESK_SOURCE
from signalbox.replay import clips
from signalbox.replay.clips import clip_around, clip_from, events_on, last_event_time
from tests.signalbox.support import at, section
from tests.support.events import event


def heartbeat(seconds):
    return event("source.heartbeat", None, at(seconds), data={"interval_s": 1})


def test_a_clip_reaches_as_far_as_it_must_to_hold_events_both_ways(site):
    append(site, [section("A", days * 86_400, "clear") for days in range(-500, 200)])
    held = clip_around(site, at(-200 * 86_400))
    assert (held.start, held.end) == (at(-301 * 86_400), at(101 * 86_400))
    assert held.has_earlier
    assert held.has_later


def test_a_short_history_is_held_whole_from_before_its_first_event(site):
    append(site, [section("A", 0, "clear"), section("A", 5, "occupied")])
    held = clip_around(site, at(2))
    assert held.start == at(-0.001)
    assert not held.has_earlier
    assert not held.has_later
    assert events_on(site, held).count() == 2


def test_events_of_one_millisecond_are_never_split(site):
    burst = [section(f"S{n}", 1 + n / 1e6, "clear") for n in range(500)]
    append(site, [*burst, section("A", 2, "clear")])
    assert events_on(site, clip_around(site, at(0))).count() == 500


def test_endless_heartbeats_end_a_clip_rather_than_being_searched(site, monkeypatch):
    monkeypatch.setattr(clips, "_ROWS_SEARCHED", 50)
    append(site, [*map(heartbeat, range(1, 200)), section("A", 200, "clear")])
    held = clip_around(site, at(0))
    assert (held.end, held.has_later) == (at(51), True)


def test_of_all_measurements_only_a_warning_time_is_shown(site):
    measured = [
        event("measurement.taken", "X", at(1), data={"quantity": quantity, "value": 30})
        for quantity in ("warning_time", "lamp_current")
    ]
    append(site, [*measured, heartbeat(1)])
    shown = events_on(site, clip_around(site, at(1)))
    assert [each.data["quantity"] for each in shown] == ["warning_time"]


def test_a_period_with_too_many_events_is_cut_and_says_so(site):
    append(site, [section("A", n, "clear") for n in range(10)])
    assert clip_from(site, at(0), at(20), 4)[1:] == (at(4), False, True)
    assert clip_from(site, at(0), at(20), 10)[1:] == (at(20), False, False)


def test_replay_opens_at_the_last_thing_that_happened_on_the_railway(site):
    desk = event("export.made", time=at(0) + timedelta(days=9), source=DESK_SOURCE)
    append(site, [section("A", 0, "clear"), section("A", 5, "occupied"), heartbeat(9), desk])
    assert last_event_time(site) == at(5)
