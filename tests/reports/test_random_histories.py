"""However a history is delivered, its figures are those of a second-by-second count."""

import os
import random
from datetime import timedelta
from functools import partial
from itertools import accumulate, pairwise

import pytest

from journal.times import now
from loggers.files.imports import withdraw_import
from reports.availability import measure
from reports.coverage.sources import Coverage
from reports.periods import Period, to_us
from tests.reports import naive
from tests.reports.naive import Happening
from tests.reports.support import at, deliver, import_file, seen
from tests.support.events import derive, event

HISTORIES = int(os.environ.get("HISTORIES", "10"))
ORIGIN = at("2026-03-28 23:59:00")
MIDNIGHT_S = 60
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
        what = chance.choice(["state", "raise", "raise", "ease", "clear", "clear", "clear"])
        code = None if what == "state" else chance.choice(["lost", "stuck", "dim"])
        element = chance.choice("AAB")
        source = chance.choice(sources) if element == "A" else sources[0]
        history.add(Happening(chance.choice(grid), source, what, element, code))
    for _ in range(chance.randint(0, 4)):
        start, code = chance.choice(grid), chance.choice(["power_cut", "power_cut", "link_lost"])
        history.add(Happening(start, sources[0], "raise", None, code))
        history.add(
            Happening(
                min(start + chance.choice(grid[:8]), grid[-1]), sources[0], "clear", None, code
            )
        )
    history.add(Happening(chance.choice(grid[len(grid) // 3 :]), sources[0], "state", "late"))
    for _ in range(chance.randint(0, 4)):
        start = chance.choice(grid)
        until = start + chance.choice(grid[:12])
        history.add(
            Happening(start, "lineside", "window", chance.choice(["A", "B", None]), None, until)
        )
    # The naive count takes one change at one instant once, whoever reports it.
    return list(
        {
            each._replace(source="", what=each.what.replace("ease", "raise")): each
            for each in sorted(history, key=repr)
        }.values()
    )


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
        case "ease":
            type, data = "fault.raised", {"code": each.code, "severity": "disturbance"}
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
        measured = measure(site, period, instant(now))
        assert measure(other_site, period, instant(now)).elements == measured.elements
        counts = {
            element: naive.count(history, element, INTERVALS_S, start, end, now, MIDNIGHT_S)
            for element in {each.element for each in history} - {None}
        }
        assert {
            element: {name: getattr(figures, name) for name in naive.FIGURES}
            for element, figures in measured.elements.items()
        } == {element: count for element, count in counts.items() if count}
        cuts = map(instant, sorted({start, end, *chance.choices(range(start, end), k=3)}))
        parts = [Period(*each) for each in pairwise(cuts)]
        alone = [measure(site, part, instant(now)).total for part in parts]
        assert measured.totals_over(parts) == alone


def random_logs(chance):
    """Some files, one after the other, and the days of some live events among them."""
    day, files, live = 0, [], []
    for _ in range(chance.randint(2, 5)):
        steps = chance.choices([1, 6, 9, 30, 365, 366], [9, 3, 3, 2, 1, 1], k=chance.randint(0, 3))
        events = list(accumulate(steps, initial=day))
        covers = (day - 1, events[-1] + 1) if chance.random() < 0.4 else None
        is_reset = not covers and chance.random() < 0.2
        files.append(([-9000 - len(files)] * is_reset + events, covers))
        day = events[-1] + chance.choice([4, 7, 8, 9, 10, 31, 400])
        live += [day - 2] * (chance.random() < 0.15)
    return files, live, day


@pytest.mark.parametrize("seed", range(HISTORIES))
def test_gaps_in_logs_equal_a_naive_count_in_any_order_of_import(site, seed):
    chance = random.Random(seed)
    files, live, last_day = random_logs(chance)

    def midnight(day):
        return at("2008-01-01T00:00Z") + timedelta(days=day)

    def states(days):
        return seen("1", *(midnight(day).isoformat() for day in days))

    steps = [partial(deliver, site, states([day])) for day in live]
    for days, covers in files:
        period = covers and [midnight(day).isoformat() for day in covers]
        is_old = not covers and chance.random() < 0.5
        steps.append(partial(import_file, site, states(days), period, as_first_release=is_old))
    steps.append(partial(import_and_withdraw, site, states(chance.sample(range(last_day), 3))))
    chance.shuffle(steps)
    for step in steps:
        step()

    days = range(-5, last_day + 400)
    histories = Coverage(site).histories(Period(midnight(days[0]), midnight(days.stop)), now())
    observing, silent = histories["logger"]
    spans = [(to_us(midnight(day)), to_us(midnight(day + 1))) for day in days]
    assert [
        "observed" if observing.covers(*span) else "silent" if silent.covers(*span) else "absent"
        for span in spans
    ] == naive.day_states(files, live, days)


def import_and_withdraw(site, events):
    withdraw_import(site, import_file(site, events), actor="ana", reason="wrong site")
    derive(site)
