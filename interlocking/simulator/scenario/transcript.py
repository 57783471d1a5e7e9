"""A scenario's events in the journal's own form, so that they can be imported as they are."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from interlocking.logic.messages import LogicEvent, input_to_json
from interlocking.simulator.simulation import StepRecord

START = datetime(2026, 1, 1, tzinfo=UTC)


class Transcript:
    def __init__(self, site: str, with_inputs: bool = False) -> None:
        self._site = site
        self._with_inputs = with_inputs
        self._count = 0

    def lines(self, record: StepRecord) -> Iterator[str]:
        """One JSON object for each event. `cause` points to the command or input before it."""
        events = record.events
        if self._with_inputs:
            received = LogicEvent(record.at_ms, "input.received", None, input_to_json(record.input))
            events = [received, *events]
        cause = None
        for event in events:
            self._count += 1
            time = START + timedelta(milliseconds=event.at_ms)
            document = {
                "site": self._site,
                "source": "simulation",
                "id": str(self._count),
                "seq": self._count,
                "time": time.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
                "element": event.element,
                "type": event.type,
                "actor": None,
                "cause": cause,
                "data": event.data,
            }
            yield json.dumps(document, ensure_ascii=False, separators=(",", ":"))
            if event.type.startswith(("command.", "input.")):
                cause = str(self._count)
