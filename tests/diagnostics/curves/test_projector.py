"""From recorded curves to alarms and trends."""

import json
import random
import subprocess
import sys

import pytest
from django.core.management import call_command

from diagnostics.condition.queries import readings
from diagnostics.condition.restarts import RESTARTED, restart_data, restart_learning
from diagnostics.curves import throws as judging
from diagnostics.models import Throw
from history.deriving import rebuild
from journal import audit
from journal.sites import ensure_site
from tests.diagnostics.curves.support import curve, found, throw, throws
from tests.diagnostics.support import alarms, at, derived_rows, feed
from tests.support.events import derive, event


def restart(hour, element="1", source="lineside", **fields):
    data = restart_data("new motor", at(hour * 60), **fields)
    return event(RESTARTED, element, at(hour * 60), data=data, source=source, id=f"r{hour}")


def test_an_alarm_stands_until_that_direction_has_a_sound_throw(site, capsys):
    back = throws([hour + 0.5 for hour in range(24)], direction="reverse", motor_s=5)
    feed(site, *throws(range(21)), *back, *throws([21, 22], motor_s=5))
    assert found(site) == [("1", "slow", 21, None)]
    call_command("alarms", "--site", site.code, "--format", "json")
    [alarm] = json.loads(capsys.readouterr().out)["alarms"]
    assert (alarm["code"], alarm["element"]) == ("curve_abnormal", "1")
    feed(site, throw(24))
    assert found(site) == [("1", "slow", 21, 24)]


def test_a_faulty_throw_among_the_first_is_found_and_spoils_nothing(site):
    feed(site, *throws([0, 1, 2]), throw(3, motor_s=9, tail=0), *throws([4, 5, 6]))
    assert found(site) == []
    feed(site, throw(7))
    assert found(site) == [("1", "stalled", 3, 4)]
    feed(site, *throws(range(8, 22)), throw(22, motor_s=4.7))
    assert found(site) == [("1", "stalled", 3, 4), ("1", "slow", 22, None)]


def test_a_throw_without_a_direction_may_be_like_either(site):
    back = throws([hour + 0.5 for hour in range(20)], direction="reverse", motor_s=6)
    unknown = [throw(20 + n, direction=None, motor_s=s) for n, s in enumerate([4, 6, 8])]
    feed(site, *throws(range(20)), *back, *unknown)
    assert found(site) == [("1", "slow", 22, None)]


def test_the_figures_of_the_phases_are_readings(site):
    feed(site, *throws(range(10)))
    for quantity, usual in {"motor_time": 4, "travel_level": 500, "tail_level": 200}.items():
        values = [value for _, _, value in readings(site, quantity, at(0), at(600))]
        assert values == pytest.approx([usual] * 10, rel=0.05)


def test_learning_again_ends_the_alarm_and_makes_the_new_curve_the_usual_one(site):
    feed(site, *throws(range(20)), *throws(range(20, 45), level=1.4), throw(45))
    assert found(site) == [("1", "high_current", 20, 45)]
    feed(site, restart(21.5, source="logger"), restart(22.5, quantities=["throw_time"]))
    assert found(site) == [("1", "high_current", 20, 45)]
    restart_learning(site, "1", actor="ana", reason="new motor", since=at(23.5 * 60))
    derive(site)
    assert found(site) == [("1", "high_current", 20, 23.5), ("1", "low_current", 45, None)]


def cold_morning(machines, worse=""):
    return [
        throw(hour, name, motor_s=4 if not 21 <= hour < 24 else 8 if name == worse else 5)
        if name in machines
        else throw(hour, name)
        for name in "12345"
        for hour in range(26)
    ]


@pytest.mark.parametrize(
    ("machines", "worse", "own", "is_common"),
    [("12345", "", "", True), ("12345", "2", "2", True), ("123", "", "123", False)],
)
def test_most_machines_shifting_together_are_one_warning(site, machines, worse, own, is_common):
    feed(site, *cold_morning(machines, worse))
    common = [("", "curves_shifted", 21, 24)] if is_common else []
    assert found(site) == common + [(name, "slow", 21, 24) for name in own]


@pytest.mark.parametrize(
    "data",
    [
        {},
        {"direction": 5, "interval_ms": 0, "channels": {"p": {"values": [1, 2]}}},
        {"direction": "normal", "interval_ms": 40, "channels": {"power": {"values": ["x"]}}},
        {"direction": "normal", "interval_ms": 40, "channels": {"power": {"values": []}}},
        {"direction": "normal", "interval_ms": 40, "channels": {"other": {"values": [1, 9, 1]}}},
        {"direction": "normal", "interval_ms": 40, "channels": {"power": {"values": [1e299]}}},
    ],
)
def test_what_cannot_be_judged_is_passed_by(site, data):
    odd = [event("curve.recorded", "1", at(minute), data=data) for minute in (1, 2000)]
    feed(site, *odd, event("curve.recorded", None, at(3), data=curve(1)), *throws(range(21)))
    assert found(site) == []
    assert Throw.objects.filter(verdict__isnull=True).count() == 2


def test_any_order_and_a_rebuild_give_the_same_rows(site, monkeypatch):
    history = [*cold_morning("1234"), restart(9.5, "5"), throw(3.5, "2", spike=1)]
    history += [throw(hour, "3", None, level=1.5) for hour in (24.5, 25.5)]
    feed(site, *sorted(history, key=lambda each: each.time))
    rows, comparable = derived_rows(site), derived_rows(site, comparable_with_other_sites=True)
    assert {shape for _, shape, *_ in found(site)} == {"spike", "curves_shifted", "high_current"}
    monkeypatch.setattr(judging, "_THROWS_AT_ONCE", 15)
    rebuild(site)
    assert derived_rows(site) == rows
    other = ensure_site("other", "UTC")
    random.Random(1).shuffle(history)
    for start in range(0, len(history), 20):
        feed(other, *history[start : start + 20])
    own = ("Throw", "CurveReference", "Occurrence", "Alarm", "Reading", "Series")
    shuffled = derived_rows(other, comparable_with_other_sites=True)
    assert [row for row, _ in shuffled ^ comparable if row.startswith(own)] == []


def test_corrections_move_and_remove_findings(site):
    feed(site, *throws(range(12), "W1"), *throws(range(12, 22)), throw(22, source="b", spike=1))
    feed(site, throw(23, source="c", level=0.5))
    assert found(site) == [("1", "spike", 22, 23), ("1", "low_current", 23, None)]
    call_command("element", "P1", "--site", site.code, "--alias", "1", "--reason", "renamed")
    call_command("element", "P1", "--site", site.code, "--alias", "W1", "--reason", "renamed")
    call_command("clock", "--site", site.code, "--source", "b", "--ahead", "1800", "--reason", "x")
    last = Throw.objects.get(source="c").position
    audit.withdraw(site, "c", last, last, actor="ana", reason="a test throw")
    derive(site)
    assert found(site) == [("P1", "spike", 21.5, None)]
    rows = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == rows


def test_a_late_throw_has_no_other_judged_again(site, monkeypatch):
    feed(site, *throws(range(40)))
    judged, judge = [], judging._judge
    monkeypatch.setattr(judging, "_judge", lambda *args: (judged.extend(args[1]), judge(*args)))
    feed(site, throw(25.5, tail=0))
    assert len(judged) == 1
    assert [alarm.ref for alarm in alarms(site)] == ["wrong_tail"]


def test_commands_start_without_the_modules_that_need_numpy():
    code = "import django, sys; django.setup(); import lineside.urls; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "diagnostics.curves.projector" in loaded
    assert "diagnostics.curves.samples" not in loaded
