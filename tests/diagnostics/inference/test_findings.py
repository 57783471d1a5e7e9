"""Which suspicions become alarms, whatever the order in which events arrive."""

import io
from random import Random

import pytest
from django.core.management import call_command

from diagnostics import passes
from diagnostics.inference.models import Suspicion
from diagnostics.inference.settings import changing
from diagnostics.models import Occurrence, Reading, Series
from diagnostics.trains.models import Passage
from history.correcting import clock_correction, element_correction, wiring_correction
from history.deriving import catch_up, rebuild
from history.wiring import SiteWiring, WiredCounter, WiredElement
from journal.append import append
from journal.errors import InputError
from journal.models import Event
from reports.availability import measure
from reports.periods import Period
from signalbox.layouts import load_layout_into
from tests.diagnostics.inference.support import (
    ARRIVES,
    CROSSES,
    LIPA,
    THROUGH,
    VRBA,
    at,
    events,
    findings,
    later,
    set_up,
    trains,
    without,
)
from tests.diagnostics.support import alarms, cleared, heartbeat, raised, window
from tests.support.events import derive, event

BY = {"actor": "ana", "reason": "test"}
AT_RED = without(THROUGH, "0 A caution")
DROPS = "600 T2 occupied\n900 T2 clear\n"
EAST = {"S2", "SD", "LE", "C1", "2", "D"}


def east_apart(name):
    return "east" if name in EAST else "west"


def doubts(site):
    found = Suspicion.objects.filter(site=site).exclude(doubt="")
    return sorted(found.values_list("code", "doubt"))


def inference(*arguments):
    output = io.StringIO()
    call_command("inference", "--site", "lipa", *arguments, stdout=output)
    return output.getvalue()


def test_nothing_is_inferred_until_it_is_turned_on_and_then_the_past_is(site):
    set_up(site, on=False)
    append(site, events(AT_RED + DROPS))
    assert findings(site) == []
    assert Passage.objects.filter(site=site).count() == 1
    assert "Inference is on" in inference("--on")
    assert findings(site) == [(60, "passed_at_stop", "A"), (600, "false_occupation", "T2")]
    passed, failed = alarms(site)
    assert (passed.severity, passed.state) == ("critical", "unacknowledged")
    assert (failed.severity, failed.duration_s) == ("fault", 300)
    inference("--off")
    assert (findings(site), alarms(site)) == ([], [])
    with pytest.raises(InputError, match="flicker_s"):
        inference("--set", "flicker_s=900")


def test_equipment_cannot_turn_it_on(site):
    set_up(site, on=False)
    append(site, [event("site.inference_set", data={"on": True}), *events(AT_RED)])
    assert findings(site) == []


def test_a_fault_that_the_equipment_reports_is_not_found_again(site):
    set_up(site)
    append(site, events(AT_RED + DROPS))
    assert len(findings(site)) == 2
    append(site, [raised(10, "T2", "miscount"), cleared(15, "T2", "miscount")])
    append(site, [raised(1, "A", "passed_at_stop")])
    assert findings(site) == []


def test_a_window_hides_what_lies_within_it_but_never_a_signal_passed_at_stop(site):
    set_up(site)
    append(site, events(AT_RED + DROPS + "1100 T3 occupied\n1300 T3 clear"))
    assert len(findings(site)) == 3
    append(site, [window(0, 20)])
    assert findings(site) == [(60, "passed_at_stop", "A"), (1100, "false_occupation", "T3")]


def test_the_monitor_does_not_call_a_flicker_a_throw_but_still_finds_a_throw(site):
    set_up(site)
    flickers, moves = "72 1 moving\n73 1 normal\n", later("72 1 moving\n76 1 reverse", 600)
    append(site, events(trains(2) + flickers + moves))
    assert findings(site) == [(72, "detection_flicker", "1"), (672, "point_moved_occupied", "1")]


def test_two_clocks_give_no_finding_until_they_are_known_to_agree(site):
    set_up(site)
    log = trains(3) + "2000 S2 occupied\n2030 S2 clear\n"
    append(site, events(log, source_of=east_apart, shift_s=lambda name: 40 * (name in EAST)))
    assert findings(site) == []
    assert ("train_lost", "clocks") in doubts(site)
    append(site, [clock_correction(site, "east", 40, **BY)])
    assert findings(site) == [(2000, "false_occupation", "S2")]
    assert doubts(site) == []


def test_trains_that_run_toward_a_silent_logger_are_not_lost(site):
    set_up(site)
    logged = events(trains(5, every_s=3600), source_of=east_apart)
    is_cut = [e.source == "east" and at(3000) < e.time < at(14_000) for e in logged]
    append(site, [each for each, cut in zip(logged, is_cut, strict=True) if not cut])
    append(site, [clock_correction(site, "east", 0, **BY)])
    assert findings(site) == []
    assert doubts(site) == [("train_lost", "silence")] * 3
    append(site, [each for each, cut in zip(logged, is_cut, strict=True) if cut])
    assert (findings(site), doubts(site)) == ([], [])


def test_what_changed_while_heartbeats_were_missed_cannot_be_judged(site):
    set_up(site)
    append(site, [heartbeat(minute) for minute in (-1, 0, 1, 60)])
    append(site, events(ARRIVES + "3601 T1 clear\n3601 T2 occupied"))
    assert findings(site) == []


def warnings(site):
    derive(site)
    series = Series.objects.get(site=site, quantity="warning_time")
    readings = Reading.objects.filter(series=series.key).order_by("time")
    return list(readings.values_list("value", flat=True))


def test_hours_cut_from_a_crossings_file_give_no_warning_time(site):
    set_up(site, VRBA, on=False)
    log = "".join(later(CROSSES, hour * 3600) for hour in range(6))
    logged = events(log, VRBA, lambda name: "crossing" if name == "X" else "track")
    append(site, [e for e in logged if e.source == "track" or not at(3000) < e.time < at(14_410)])
    assert warnings(site) == [45, 45]
    assert doubts(site) == [("warning_too_short", "silence")] * 3
    raised = Occurrence.objects.filter(site=site, origin="condition")
    assert [each.code for each in raised] == ["clocks_not_compared"]
    # The logger turns out to have been at work, so the crossing did let that train through open.
    append(site, [event("log.noted", "door", at(7250), data={"code": "x"}, source="crossing")])
    assert warnings(site) == [45, 0, 45]


def test_a_button_that_sticks_and_points_without_a_contact_for_their_lock(site):
    wiring = SiteWiring(
        elements={
            "1": WiredElement("point", {"normal": "1 NWKR"}),
            "A": WiredElement("signal", {"caution": "A HR"}),
        },
        counters=[WiredCounter("1", "throw_occupied", "1 EKR")],
    )
    set_up(site)
    append(site, [wiring_correction(site, wiring, **BY)])
    moves = [(0, "1 NWKR", "up"), (0, "1 EKR", "down"), (5, "A HR", "up"), (50, "A HR", "down")]
    moves += [
        (60, "1 EKR", "up"),
        (62, "1 EKR", "down"),
        (99, "1 EKR", "up"),
        (400, "1 EKR", "down"),
    ]
    append(site, [event("contact.changed", n, at(s), data={"state": to}) for s, n, to in moves])
    assert findings(site) == [(99, "button_stuck", "1")]


def test_findings_follow_a_new_name_and_a_new_layout(site):
    set_up(site)
    append(site, events(AT_RED + DROPS + later(AT_RED, 1200)))
    derive(site)
    append(site, [element_correction(site, "A west", alias="A", **BY)])
    load_layout_into(site, LIPA, time=at(700))
    found = [each for each in findings(site) if each[1] in ("passed_at_stop", "false_occupation")]
    assert [each[::2] for each in found] == [(60, "A west"), (600, "T2"), (1260, "A west")]
    assert Passage.objects.filter(site=site, signal_names__contains=["A west"]).count() == 2


def derived(site):
    derive(site)
    tables = [
        Occurrence.objects.values(
            "origin", "element", "code", "raised_at", "cleared_at", "details"
        ),
        Suspicion.objects.values("code", "raised_at", "cleared_at", "settled_at", "doubt"),
        Passage.objects.values("id", "ending", "settled_at", "sections", "held_s"),
    ]
    return [sorted(map(str, each.filter(site=site))) for each in tables]


@pytest.mark.parametrize("seed", [1, 2])
def test_any_order_of_arrival_gives_what_a_rebuild_gives(site, monkeypatch, seed):
    monkeypatch.setattr(passes, "_LASTING_EVERY", 12)
    monkeypatch.setattr(passes, "_RECENT", 5)
    set_up(site, on=False)
    log = (
        AT_RED
        + DROPS
        + later(THROUGH + "150 T1 clear\n170 T1 occupied\n72 1 moving\n73 1 normal", 1200)
    )
    logged = events(log + later(ARRIVES + "30 A stop\n90 D dark", 1800), source_of=east_apart)
    logged += [raised(10, "T2", "miscount"), cleared(15, "T2", "miscount")]
    logged += changing(site, actor="ana", on=True)
    Random(seed).shuffle(logged)
    for index in range(0, len(logged), 9):
        append(site, logged[index : index + 9])
        catch_up(site)
    append(site, [clock_correction(site, "east", 0, **BY)])
    shuffled = derived(site)
    assert [code for _, code, _ in findings(site)] == [
        *("passed_at_stop", "detection_flicker", "train_lost"),
        *("signal_dropped", "passed_at_stop", "signal_dark"),
    ]
    positions = Occurrence.objects.filter(site=site, code="train_lost").values("position")
    assert Event.objects.get(site=site, position__in=positions).element == "T1"
    rebuild(site)
    assert derived(site) == shuffled


def test_an_inferred_alarm_tells_its_evidence_and_can_be_dismissed(site, client_as):
    set_up(site)
    append(site, events(THROUGH + DROPS))
    derive(site)
    [alarm], maintainer = alarms(site), client_as("maintainer", site)
    day = Period(at(0), at(900))
    page = maintainer.get(alarm.get_absolute_url()).text
    assert "Occupied with no train" in page
    assert "no train" in alarm.description
    assert "Make sure that no vehicle stands there" in page
    assert measure(site, day).total.down_s == 300
    typed = {"action": "dismiss", "dismissal": "A trolley", "ticket": alarm.ticket}
    assert client_as("signaller", site).post(alarm.get_absolute_url(), typed).status_code == 403
    maintainer.post(alarm.get_absolute_url(), typed)
    [alarm] = alarms(site)
    assert (alarm.state, alarm.cause) == ("closed", "A trolley")
    assert measure(site, day).total.down_s == 0
