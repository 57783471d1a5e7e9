import math

import pytest

from journal.errors import InputError
from loggers.collecting.observations import Sample
from loggers.collecting.observer import Observer
from loggers.collecting.outbox import Outbox
from loggers.collecting.recorder import Recorder
from loggers.modbus.collector import PolledObserver
from tests.loggers.modbus.support import config

POINT = """
debounce_s: 0.2
contacts: {N: {input: 0}, R: {input: 1}}
elements: {1: {kind: point, states: {normal: N, reverse: R}}}
"""
BATTERY = """
measurements:
  - {element: X, quantity: battery_voltage, unit: V, input_register: 0, deadband: 0.2, every_s: 60}
"""


def observed(text, samples):
    observer = Observer(config(text))
    return [each for at_s, sample in samples for each in observer.see(at_s, sample)]


def point(timeline):
    """`timeline` gives the contacts that are made at each time."""
    samples = [(at_s, Sample({each: each in made for each in "NR"}, [])) for at_s, made in timeline]
    return [
        (each.at_s, each.data.get("state", each.type))
        for each in observed(POINT, samples)
        if each.element == "1"
    ]


START = [(0, "normal"), (0, "fault.cleared")]


def test_a_bounce_is_no_change_and_a_change_is_dated_from_when_it_began():
    timeline = [(0, "N"), (1, ""), (1.1, "N"), (2, ""), (2.25, ""), (6, "R"), (6.25, "R")]
    assert point(timeline) == [*START, (2, "moving"), (6, "reverse")]


def test_a_point_with_no_contact_for_too_long_is_lost_until_it_is_detected():
    timeline = [(0, "N"), (1, ""), (2, ""), (13, ""), (14, ""), (15, ""), (20, "N"), (21, "N")]
    lost, found = [(14, "lost"), (14, "fault.raised")], [(20, "normal"), (20, "fault.cleared")]
    assert point(timeline) == [*START, (1, "moving"), *lost, *found]


def test_a_point_with_both_contacts_is_lost_at_once():
    assert point([(0, "N"), (1, "NR"), (2, "NR")]) == [*START, (1, "lost"), (1, "fault.raised")]


def test_a_value_is_recorded_beyond_its_deadband_and_now_and_then():
    values = [(0, 24.0), (1, 24.2), (2, 23.9), (3, 23.7), (4, math.nan), (62, 23.7), (63, 23.7)]
    events = observed(BATTERY, [(at_s, Sample({}, [value])) for at_s, value in values])
    measured = [(each.at_s, each.data["value"]) for each in events if each.element]
    assert measured == [(0, 24.0), (3, 23.7), (63, 23.7)]
    assert [each.at_s for each in events if each.type == "source.heartbeat"] == [0, 62]


def test_contacts_are_recorded_as_they_are_and_need_no_wiring():
    samples = [(at_s, Sample({"N": made}, [])) for at_s, made in enumerate([True, False, True])]
    seen = observed("debounce_s: 5\ncontacts: {N: {input: 0}}", samples)
    assert [(each.at_s, each.type, each.data) for each in seen if each.element] == [
        (at_s, "contact.changed", {"state": state})
        for at_s, state in enumerate(["up", "down", "up"])
    ]


def test_an_unknown_contact_gives_no_state_and_in_time_a_disturbance():
    timeline = [(0, True), (1, None), (20, None), (31, None), (40, True)]
    seen = observed(POINT, [(at_s, Sample({"N": n, "R": False}, [])) for at_s, n in timeline])
    assert [
        (e.at_s, e.element, e.data.get("state", e.type)) for e in seen if e.at_s and e.element
    ] == [
        (1, "N", "unknown"),
        (31, "1", "fault.raised"),
        (40, "N", "up"),
        (40, "1", "normal"),
        (40, "1", "fault.cleared"),
    ]
    [raised] = [each.data for each in seen if each.type == "fault.raised"]
    assert (raised["code"], raised["severity"]) == ("value_unknown", "disturbance")


def test_heartbeats_stop_while_nothing_is_known():
    values = [(0, 24.0), (10, None), (50, None), (60, 24.0)]
    seen = observed(BATTERY, [(at_s, Sample({}, [value])) for at_s, value in values])
    assert {each.at_s for each in seen} == {0, 60}


@pytest.mark.parametrize(
    ("break_from_s", "break_s", "warning_times"),
    [(10, 3, [25]), (4.9, 0.5, [24.6]), (4, 3, []), (29, 3, []), (10, 15, [])],
)
def test_a_warning_time_outlasts_a_short_break_unless_that_hides_one_of_its_ends(
    tmp_path, break_from_s, break_s, warning_times
):
    crossing = config("""
debounce_s: 0
contacts: {LIGHTS: {input: 0}, TR: {input: 1}}
elements:
  B1: {kind: section, states: {clear: TR}}
  X: {kind: crossing, island: B1, states: {warning: LIGHTS}}
""")
    observer = PolledObserver(crossing, Recorder("cabinet", Outbox(tmp_path)))
    seen, failure = [], ""
    for at_s in (tenths / 10 for tenths in range(400)):
        if break_from_s < at_s < break_from_s + break_s:
            failure = "busy"
            continue
        seen += observer.see(at_s, Sample({"LIGHTS": at_s >= 5, "TR": at_s < 30}, []), failure)
        failure = ""
    assert [e.data["value"] for e in seen if e.type == "measurement.taken"] == warning_times
    assert [e.data["text"] for e in seen if e.type == "log.noted"] == [f"{break_s:.1f} s: busy"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POINT.replace("reverse: R", "reverse: not Q"), "contact 'Q' is used"),
        (POINT.replace("input: 1", "input: 1, coil: 1"), "exactly one of"),
        (POINT.replace("input: 1", "input: 1, bit: 3"), "only a register has bits"),
        (POINT.replace("debounce_s", "debounce"), "unknown field `debounce`"),
        (BATTERY.replace("input_register", "coil"), "needs a holding_register"),
        (BATTERY.replace("every_s: 60", "no_value: 0x10000"), "does not fit into 16 bits"),
        (BATTERY.replace("every_s: 60", "no_value: none"), "no number like"),
        ("", "nothing to collect"),
    ],
)
def test_a_mistake_in_the_file_is_named(text, message):
    with pytest.raises(InputError, match=message):
        config(text)
