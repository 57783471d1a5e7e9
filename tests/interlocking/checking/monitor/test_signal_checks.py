from random import Random

import pytest

from interlocking.checking.monitor import signal_checks
from interlocking.checking.monitor.monitor import EVENT_TYPES, Monitor
from interlocking.loader import load_layout
from interlocking.simulator.simulation import Simulation


@pytest.mark.parametrize("example", ["lipa", "dolina"])
def test_remembering_changes_no_finding(example, monkeypatch):
    layout, random = load_layout(example), Random(0)
    simulation = Simulation.of(layout)
    records = simulation.restart() + simulation.act("traffic", ["live"])
    records += simulation.advance(1_800_000)
    events = [event for record in records for event in record.events if event.type in EVENT_TYPES]
    damaged = [event for event in events if random.random() > 0.05]

    def findings(restarting):
        monitor, found, last_ms = Monitor(layout, 0), [], 0
        for event in damaged:
            found += monitor.advance(event.at_ms)
            if restarting and event.at_ms > last_ms:
                monitor, last_ms = Monitor(layout, 0, monitor.snapshot()), event.at_ms
            found += monitor.observe(event.at_ms, event.type, event.element, event.data)
        return found

    remembered = findings(restarting=False)
    monkeypatch.setattr(signal_checks, "_MOST_REMEMBERED", 0)
    assert len({finding.hazard.code for finding in remembered}) > 2
    assert findings(restarting=True) == remembered
