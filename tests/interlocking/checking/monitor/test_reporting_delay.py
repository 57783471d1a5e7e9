"""A sound railway, seen through loggers that each lag differently, gives no finding."""

from random import Random

import pytest

from interlocking.checking.monitor.monitor import Monitor
from interlocking.loader import load_layout
from interlocking.simulator.simulation import Simulation

DAY_MS = 86_400_000


def lagging(layout, seed, days=1):
    simulation = Simulation.of(layout, seed)
    records = simulation.restart() + simulation.act("traffic", ["on", "time=00:00", "failures=12"])
    records += simulation.advance(days * DAY_MS)
    random = Random(seed)
    lag_ms = {name: random.randrange(1000) for name in layout.elements}
    events = (event for record in records for event in record.events)
    late = [(e.at_ms + lag_ms.get(e.element, 0), e.type, e.element, e.data) for e in events]
    return sorted(late, key=lambda event: event[0])


def findings(layout, events, tolerance_ms):
    monitor = Monitor(layout, tolerance_ms)
    return [finding for event in events for finding in monitor.observe(*event)]


@pytest.mark.parametrize("example", ["lipa", "vrba", "dolina"])
def test_lag_within_the_tolerance(example):
    layout = load_layout(example)
    events = lagging(layout, seed=1)
    assert findings(layout, events, tolerance_ms=1000) == []
    if layout.signals:
        assert findings(layout, events, tolerance_ms=0) != []
