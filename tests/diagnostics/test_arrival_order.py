"""Whatever the order, the batches and the repeats, the same events give the same tables."""

import os
import random
from datetime import timedelta

import pytest

from history.deriving import catch_up, rebuild
from journal.append import append
from journal.events import DESK_SOURCE
from journal.validation import STATES
from tests.diagnostics.support import (
    alarms,
    at,
    cleared,
    derived_rows,
    feed,
    heartbeat,
    raised,
    window,
)
from tests.support.events import derive, event

MINUTE = timedelta(minutes=1)
CODES = ["throw_timeout", "lamp_failed", "power_cut", "link_lost"]
TIMED = [("point.changed", "1"), ("section.changed", "B"), ("crossing.changed", "X")]


def random_history(rng):
    """Few names and coarse times, so that ties, overlaps and chatter are the rule."""
    step = rng.choice([1, 5, 20])
    codes = rng.sample(CODES, rng.randint(1, 3))
    ids = (f"{number:03}" for number in rng.sample(range(1000), 100))
    events = []
    for _ in range(rng.randint(20, 70)):
        minute = rng.randrange(25) * step
        fields = {"source": rng.choice("aab"), "id": next(ids), "seq": rng.choice([None, 1, 2])}
        name = {"element": rng.choice("112"), "code": rng.choice(codes)}
        name["ref"] = rng.choice([None, None, "x"])
        kind = rng.random()
        if kind < 0.4:
            events.append(
                raised(minute, severity=rng.choice(["fault", "disturbance"]), **name, **fields)
            )
        elif kind < 0.8:
            events.append(cleared(minute, **name, **fields))
        elif kind < 0.94:
            events.append(heartbeat(minute, rng.choice([20, 40]) * step, **fields))
        else:
            events.append(window(minute, minute + rng.randrange(9) * step, rng.choice([None, "1"])))
    events += random_states(rng, step)
    return sorted(events, key=lambda each: each.time)


def random_states(rng, step):
    for _ in range(rng.choice([0, 60])):
        type, element = rng.choice(TIMED)
        time = at(rng.randrange(25) * step + rng.choice([0, 0, 0.005, 0.2]))
        data = {"state": rng.choice(STATES[type]), "island": "B"}
        yield event(type, element, time, data=data, source="a")
    for number in range(rng.choice([0, 30])):
        data = {"quantity": "lamp_current", "value": 1.5 if number < 14 else rng.uniform(1, 1.5)}
        yield event("measurement.taken", "X", at(number * step), data=data, source="a")


def random_actions(rng, site):
    for number, alarm in enumerate(alarms(site)):
        for deed in rng.sample(
            ["acknowledged", "shelved", "unshelved", "closed"], rng.randint(0, 2)
        ):
            data = {
                "alarm": alarm.id,
                "code": alarm.code,
                "severity": rng.choice([alarm.severity, "disturbance"]),
                "raised_at": (alarm.last_raised_at + rng.choice([0, 0, 9]) * MINUTE).isoformat(),
                "seen_at": alarm.annunciated_at.isoformat(),
                "until": at(rng.randrange(600)).isoformat() if "shelved" in deed else "",
                "cause": "wear",
            }
            time = at(600 + rng.randrange(3))
            yield event(
                f"alarm.{deed}", None, time, data=data, source=DESK_SOURCE, actor=f"u{number}"
            )


@pytest.mark.parametrize("seed", range(int(os.environ.get("HISTORIES", 7))))
def test_shuffled_batches_with_repeats_give_what_orderly_delivery_gives(site, other_site, seed):
    rng = random.Random(seed)
    history = random_history(rng)
    feed(site, *history)
    actions = list(random_actions(rng, site))
    feed(site, *actions)

    waiting = [*history, *actions, *rng.choices(history, k=10)]
    rng.shuffle(waiting)
    while waiting:
        size = rng.choice([1, 2, 5, 20])
        append(other_site, waiting[:size])
        waiting = waiting[size:]
        if rng.random() < 0.8:
            catch_up(other_site, thorough=rng.random() < 0.7)
    derive(other_site)

    expected = derived_rows(site, comparable_with_other_sites=True)
    assert alarms(site)
    assert derived_rows(other_site, comparable_with_other_sites=True) == expected

    before = derived_rows(other_site)
    rebuild(other_site)
    assert derived_rows(other_site) == before
