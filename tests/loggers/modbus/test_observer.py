import math

import pytest

from journal.errors import InputError
from loggers.modbus.device import ModuleSample
from loggers.modbus.observer import Observer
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
    samples = [
        (at_s, ModuleSample({each: each in made for each in "NR"}, [])) for at_s, made in timeline
    ]
    return [
        (each.at_s, each.data.get("state", each.type))
        for each in observed(POINT, samples)
        if each.element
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
    events = observed(BATTERY, [(at_s, ModuleSample({}, [value])) for at_s, value in values])
    measured = [(each.at_s, each.data["value"]) for each in events if each.element]
    assert measured == [(0, 24.0), (3, 23.7), (63, 23.7)]
    assert [each.at_s for each in events if each.type == "source.heartbeat"] == [0, 62]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POINT.replace("reverse: R", "reverse: not Q"), "contact 'Q' is used"),
        (POINT.replace("input: 1", "input: 1, coil: 1"), "exactly one of"),
        (POINT.replace("input: 1", "input: 1, bit: 3"), "only a register has bits"),
        (POINT.replace("debounce_s", "debounce"), "unknown field `debounce`"),
        (BATTERY.replace("input_register", "coil"), "needs a holding_register"),
        ("", "nothing to collect"),
    ],
)
def test_a_mistake_in_the_file_is_named(text, message):
    with pytest.raises(InputError, match=message):
        config(text)
