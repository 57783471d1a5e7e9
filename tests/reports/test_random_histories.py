"""However a history is delivered, its figures are those of a second-by-second count."""

import os
import random
from datetime import timedelta

import pytest

from reports.availability import measure
from reports.periods import Period
from tests.reports import naive
from tests.reports.naive import Happening
from tests.reports.support import at, deliver
from tests.support.events import event

HISTORIES = int(os.environ.get("HISTORIES", "10"))
ORIGIN = at("2026-03-29T00:59:00+00:00")
LENGTH_S = 120
INTERVALS_S = {"fast": 2, "slow": 6}


def random_history(chance):
    # A coarse grid makes the ties and the exact boundaries that matter.
    grid = range(0, LENGTH_S, chance.choice([1, 3, 6]))
    sources = chance.sample(["fast", "slow", "log", "other log"], chance.randint(1, 3))
    history = {
        Happening(chance.choice(grid), source, "beat")
        for source in sources
        if source in INTERVALS_S
        for _ in range(chance.randint(1, 15))
    }
    for _ in range(chance.randint(3, 40)):
        what = chance.choice(["state", "raise", "raise", "clear", "clear", "clear"])
        code = None if what == "state" else chance.choice(["lost", "stuck", "dim"])
        element = chance.choice("AAB")
        source = chance.choice(sources) if element == "A" else sources[0]
        history.add(Happening(chance.choice(grid), source, what, element, code))
    for _ in range(chance.randint(0, 4)):
        start = chance.choice(grid)
        until = start + chance.choice(grid[:12])
        history.add(
            Happening(start, "lineside", "window", chance.choice(["A", "B", None]), None, until)
        )
    # The naive count takes one change at one instant once, whoever reports it.
    return list({each._replace(source=""): each for each in sorted(history, key=repr)}.values())


def instant(second):
    return ORIGIN + timedelta(seconds=second)


def as_event(each):
    match each.what:
        case "state":
            type, data = "section.changed", {"state": "clear"}
        case "beat":
            type, data = "source.heartbeat", {"interval_s": INTERVALS_S[each.source]}
        case "raise":
            type, data = (
                "fault.raised",
                {"code": each.code, "severity": naive.severity_of(each.code)},
            )
        case "clear":
            type, data = "fault.cleared", {"code": each.code}
        case "window":
            bounds = {
                "from": instant(each.second).isoformat(),
                "to": instant(each.until).isoformat(),
            }
            type, data = "maintenance.planned", bounds
    return event(type, each.element, instant(each.second), data=data, source=each.source)


def shuffled_batches(events, chance):
    remaining = [*events, *chance.choices(events, k=len(events) // 3)]
    chance.shuffle(remaining)
    while remaining:
        size = chance.randint(1, 30)
        yield remaining[:size]
        del remaining[:size]


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_figures_equal_a_naive_count_in_any_order_of_delivery(site, other_site, seed):
    chance = random.Random(seed)
    history = random_history(chance)
    events = sorted(map(as_event, history), key=lambda each: each.time)
    deliver(site, events)
    deliver(other_site, *shuffled_batches(events, chance))
    for _ in range(4):
        start, now = chance.randrange(LENGTH_S // 2), LENGTH_S + chance.randrange(30)
        end = start + chance.randrange(1, LENGTH_S)
        period = Period(instant(start), instant(end))
        in_order = measure(site, period, instant(now)).elements
        assert measure(other_site, period, instant(now)).elements == in_order
        assert in_order.keys() == {each.element for each in history} - {None}
        for element, figures in in_order.items():
            expected = naive.count(history, element, INTERVALS_S, start, end, now)
            assert {name: getattr(figures, name) for name in naive.FIGURES} == expected
