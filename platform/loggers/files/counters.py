"""Counters that a log's column steps. It names the counter, or holds the counter's reading."""

from collections.abc import Iterable, Iterator, Sequence

import msgspec

from history.events import standing_events
from loggers.files.cells import as_name, is_nothing
from loggers.files.context import ReadContext
from loggers.files.meanings import CLEARED, NOTED
from loggers.files.rows.base import Cells, RowEvent, with_data
from loggers.files.staging import LogEntry
from loggers.files.values import read_name

INCREMENTED = "counter.incremented"


def with_counter(events: Sequence[RowEvent], cells: Cells, heading: str) -> Sequence[RowEvent]:
    """A row's events, and the use of a counter unless the row tells that something ended."""
    if is_nothing(cell := as_name(cells["counter"])):
        return events
    name, value = cell, as_name(cells.get("value", ""))
    if cell.isdecimal():
        name, value = cells.get("code") or heading, cell
    data = {"counter": read_name("counter", name), "value": None}
    uses = [
        with_data(
            INCREMENTED,
            read_name("element", event.element, exact=True),
            data | {"value": int(value)} if value.isdecimal() and len(value) < 18 else data,
        )
        for event in events
        if event.type != CLEARED and event.state != "down"
    ]
    return [*(event for event in events if event.type != NOTED or not uses), *uses]


def counted(entries: Iterable[LogEntry], context: ReadContext) -> Iterator[LogEntry]:
    """The entries, in time order, with a value for each use of a counter.

    Where the log gives none, the count goes on from the site's last and is marked as derived.
    """
    values: dict[tuple[str, str], int] = {}
    for entry in entries:
        if entry.type == INCREMENTED:
            data = msgspec.json.decode(entry.data)
            key = (entry.element, data["counter"])
            if key not in values:
                values[key] = _value_before(entry, data["counter"], context)
            if data["value"] is None:
                data |= {"value": values[key] + 1, "derived": True}
            elif data["value"] == values[key]:
                continue
            values[key] = data["value"]
            entry = entry._replace(data=msgspec.json.encode(data).decode())
        yield entry


def _value_before(entry: LogEntry, counter: str, context: ReadContext) -> int:
    if context.site is None:
        return 0
    uses = standing_events(context.site).filter(
        type=INCREMENTED, element=entry.element, time__lt=entry.time
    )
    newest_first = uses.order_by("-time", "-position").iterator()
    return next((int(e.data["value"]) for e in newest_first if e.data["counter"] == counter), 0)
