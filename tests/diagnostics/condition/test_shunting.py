"""A track circuit's level under trains, and learning again after a repair."""

import random

import pytest

from diagnostics.condition.queries import readings
from diagnostics.condition.restarts import restart_learning
from history.deriving import rebuild
from journal.errors import InputError
from journal.sites import ensure_site
from journal.times import LATEST
from tests.diagnostics.support import alarms, at, derived_rows, feed, raised
from tests.support.events import derive, event


def volts(minute, value, quantity="track_voltage"):
    data = {"quantity": quantity, "value": value, "unit": "V"}
    return event("measurement.taken", "T1", at(minute), data=data)


def train(hour, *levels, states=True):
    """A minute's occupation. The first and last reading catch the level on its way."""
    start = hour * 60
    inside = [volts(start + 0.1 * (n + 1), level) for n, level in enumerate(levels)]
    edges = [volts(start + 0.01, 1.2), volts(start + 0.97, 1.2)] if states else []
    changes = [
        event("section.changed", "T1", at(start + minute), data={"state": state})
        for minute, state in ((0, "occupied"), (1, "clear"))
        if states
    ]
    return [volts(start - 1, 2.5), *inside, *edges, *changes, volts(start + 1.1, 2.5)]


def traffic(hours, *levels, **options):
    return [each for hour in hours for each in train(hour, *levels, **options)]


def warned(site):
    return [(each.details["quantity"], each.code, each.severity) for each in alarms(site)]


@pytest.mark.parametrize("states", [True, False])
def test_a_rising_residual_is_warned_of(site, states):
    feed(site, *traffic(range(0, 60, 4), 0.06, 0.05, 0.07, states=states))
    assert warned(site) == []
    assert [value for *_, value in readings(site, "shunt_residual", at(0), LATEST)] == [
        2.4 if states else 2
    ] * 15
    feed(site, *traffic(range(60, 64), 0.4, 0.4, 0.4, states=states))
    assert [each[:2] for each in warned(site)] == [("shunt_residual", "drift")]


@pytest.mark.parametrize(
    ("levels", "quantity"),
    [([1.0] * 8, "shunt_residual"), ([0.05, 0.7, 0.05, 0.1], "shunt_swing")],
)
def test_one_badly_shunted_train_is_enough_and_leaves_the_clear_level_alone(site, levels, quantity):
    feed(site, *traffic(range(12), 0.05, 0.05), *train(12, *levels))
    assert warned(site) == [(quantity, "beyond_limit", "disturbance")]


def test_a_circuit_that_fails_by_itself_is_not_badly_shunted(site):
    feed(site, *train(1, 1.0, 1.0), raised(60, "T1", "ballast_wet"))
    assert [alarm.code for alarm in alarms(site)] == ["ballast_wet"]


def test_any_order_and_a_rebuild_give_the_same_rows(site):
    history = traffic(range(-3, 0), 0.1, states=False) + traffic(range(40), 0.05, 0.06, *[0.05] * 6)
    history += [*traffic(range(40, 45), 0.9, 0.2, 1.0), raised(43 * 60, "T1", "supply_low")]
    feed(site, *history)
    assert {"shunt_residual", "shunt_swing"} <= {
        each.details["quantity"] for each in alarms(site) if each.details
    }
    other = ensure_site("other", "UTC")
    chance = random.Random(1)
    history.sort(key=lambda each: each.time.timestamp() + chance.random() * 12_000)
    for start in range(0, len(history), 60):
        feed(other, *history[start : start + 60])
    one, two = (derived_rows(each, comparable_with_other_sites=True) for each in (site, other))
    assert [row for row, _ in one ^ two if row.startswith(("Reading", "Series", "Alarm"))] == []
    rows = derived_rows(other)
    rebuild(other)
    assert derived_rows(other) == rows


def test_a_repair_ends_the_drift_and_the_new_level_becomes_usual(site):
    def levels(hours, value):
        return [volts(hour * 60, value, "battery_voltage") for hour in hours]

    feed(site, *levels(range(60), 27), *levels(range(60, 65), 25))
    repair = {"actor": "ana", "reason": "new battery", "since": at(70 * 60)}
    restart_learning(site, "T1", quantities=["lamp_current"], **repair)
    derive(site)
    assert [alarm.cleared_at for alarm in alarms(site)] == [None]
    restart_learning(site, "T1", **repair)
    derive(site)
    assert [alarm.cleared_at for alarm in alarms(site)] == [at(70 * 60)]
    feed(site, *levels(range(66, 140), 25))
    assert [alarm.cleared_at for alarm in alarms(site)] == [at(70 * 60)]
    rows = derived_rows(site)
    rebuild(site)
    assert derived_rows(site) == rows
    with pytest.raises(InputError, match="future"):
        restart_learning(site, "T1", **repair | {"since": LATEST})
