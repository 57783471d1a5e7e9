"""Keeps the overlay's events that the wiring derives from contacts, a stretch of time at a time."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec

from history.copies import Revision
from history.corrections import Corrections
from history.events import History
from history.interpretation import ContactReport, DerivedChange, Output, interpret
from history.models import Overlay
from history.timeline import Span, Timeline
from history.wiring import CONTACT_CHANGED, LONGEST_SETTLING_MS, WiredChange
from journal.bulk import columns_of, copy_rows, delete_rows, execute
from journal.events import StoredEvent
from journal.times import EARLIEST, LATEST
from journal.validation import canonical_data

_OUTPUTS_A_STEP = 250

_TICK = timedelta(microseconds=1)
_SETTLING = timedelta(milliseconds=LONGEST_SETTLING_MS)
_STATE = "data::json ->> 'state'"
# As a subquery the site is hidden from the planner, which takes a new one to have no rows.
_SITE = "(SELECT %(site)s::integer)"
# The type is asked for in a way that leaves the index of states as the only one to choose.
_REPORTS = f"""
    history_event AS event WHERE site_id = {_SITE} AND event.element = asked.contact
    AND type LIKE '%%.changed' AND type || '' = '{CONTACT_CHANGED}' AND {_STATE} IN ('up', 'down')
    AND {{counts}}
"""
_REPORT_COLUMNS = f"""
    time, seq IS NULL, seq, id, source, position, recorded_at, recorded_time, recorded_element,
    element, {_STATE} = 'up'
"""
_CONTACTS = """
    unnest(%(keys)b::bigint[], %(contacts)b::text[], %(starts)b::timestamptz[],
        %(ends)b::timestamptz[]) AS asked (key, contact, start, "end")
"""
_OUTPUTS = """
    unnest(%(keys)b::bigint[], %(starts)b::timestamptz[], %(ends)b::timestamptz[])
    AS asked (key, start, "end")
"""
_OWN_ROWS = f"history_overlay WHERE part = asked.key AND part > 0 AND site_id = {_SITE}"


class Stretch(NamedTuple):
    """An output whose events must be worked out again from `first` to at least `last`.

    Work goes on beyond that until the output is in the state in which it was before.
    """

    part: int
    first: datetime
    last: datetime


class _Row(NamedTuple):
    """A derived event as it is stored. Sorting an output's rows gives the history's order."""

    time: datetime
    has_no_seq: bool
    seq: int | None
    id: str
    source: str
    position: int
    recorded_at: datetime
    recorded_time: datetime
    recorded_element: str
    element: str
    type: str
    data: str


_ROW_COLUMNS = ", ".join(_Row._fields).replace("has_no_seq", "seq IS NULL")
_decode = lru_cache(maxsize=4096)(msgspec.json.Decoder(dict[str, Any]).decode)


def rewired_stretches(before: Corrections, after: Corrections) -> list[Stretch]:
    """The stretches in which an output is defined otherwise."""
    stretches = []
    for part in sorted(before.outputs.keys() | after.outputs.keys()):
        old, new = (each.outputs.get(part, Output("", Timeline())) for each in (before, after))
        stretches += [Stretch(part, *span) for span in old.definitions.differences(new.definitions)]
    return stretches


def stretches_reached(history: History, changed: Mapping[str, Span]) -> list[Stretch]:
    """The stretches on which changed reports bear: until each contact is next heard of."""
    by_contact = history.corrections.outputs_by_contact
    asked = [(0, name, *span) for name, span in changed.items() if name in by_contact]
    spans: dict[int, Span] = {}
    for contact, first, following in _ask(
        history,
        f"SELECT contact, start, (SELECT time FROM {_REPORTS}"
        f' AND time > asked."end" ORDER BY time LIMIT 1) FROM {_CONTACTS}',
        asked,
    ):
        # A report also decides whether the one just before it was a passing state.
        start, end = max(first, EARLIEST + _SETTLING) - _SETTLING, following or LATEST
        for part in by_contact[contact]:
            known = spans.get(part, (start, end))
            spans[part] = min(known[0], start), max(known[1], end)
    return [Stretch(part, *span) for part, span in sorted(spans.items())]


def merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    """The same work, earliest first, with overlapping stretches of one output joined."""
    joined: list[Stretch] = []
    for each in sorted(stretches):
        if joined and joined[-1].part == each.part and each.first <= joined[-1].last:
            joined[-1] = joined[-1]._replace(last=max(joined[-1].last, each.last))
        else:
            joined.append(each)
    return sorted(joined, key=lambda each: each.first)


def derive(
    history: History, stretches: Sequence[Stretch], size: int
) -> tuple[Revision, list[Stretch]]:
    """Work through about `size` reports. Returns what that changed, and the stretches left."""
    taken: dict[int, Stretch] = {}
    left = []
    for stretch in stretches:
        if stretch.part in taken or len(taken) == _OUTPUTS_A_STEP:
            left.append(stretch)
        else:
            taken[stretch.part] = stretch
    outputs = {part: history.corrections.outputs.get(part) for part in taken}
    spans = _spans_of_step(history, taken, outputs, size)
    reports, stored = _reports(history, spans, outputs), _stored_rows(history, spans)
    gone, new, unfinished = [], [], []
    for part, (start, end) in spans.items():
        seed = [row for row in stored[part] if row.time < start][-1:]
        old = [row for row in stored[part] if row.time >= start]
        fresh = _rows_of(outputs[part], start, end, reports[part], seed)
        gone += [(part, row) for row in set(old).difference(fresh)]
        new += [(part, row) for row in set(fresh).difference(old)]
        converged = _last_change(seed + old) == _last_change(seed + fresh)
        if end < LATEST and not (converged and end >= taken[part].last):
            unfinished.append(taken[part]._replace(first=end + _TICK))
    _replace(history, gone, new)
    return Revision(_events(gone), _events(new)), unfinished + left


def _spans_of_step(
    history: History,
    stretches: Mapping[int, Stretch],
    outputs: Mapping[int, Output | None],
    size: int,
) -> dict[int, Span]:
    """How far each stretch is taken in this step, so that no step is long."""
    spans = {
        part: (first, last if first <= last else LATEST) for part, first, last in stretches.values()
    }
    asked = [(part, name, *spans[part]) for part in spans for name in _contacts(outputs[part])]
    depth = max(size // max(len(asked), len(spans)), 1)
    nth = f'AND time BETWEEN asked.start AND asked."end" ORDER BY time OFFSET {depth:d} LIMIT 1'
    limits = _ask(
        history, f"SELECT key, (SELECT time FROM {_REPORTS} {nth}) FROM {_CONTACTS}", asked
    )
    # What was derived under an earlier wiring may be far more than the contacts give now.
    limits += _ask(
        history,
        f"SELECT key, (SELECT time FROM {_OWN_ROWS} {nth}) FROM {_OUTPUTS}",
        [(part, "", *span) for part, span in spans.items()],
    )
    for part, limit in limits:
        if limit:
            spans[part] = spans[part][0], min(spans[part][1], limit)
    return spans


def _reports(
    history: History, spans: Mapping[int, Span], outputs: Mapping[int, Output | None]
) -> dict[int, list[ContactReport]]:
    """For each output, its contacts' reports in a span, a little after it, and last before it."""
    asked = [
        (part, contact, start, end + _SETTLING)
        for part, (start, end) in spans.items()
        for contact in _contacts(outputs[part])
    ]
    found = defaultdict(list)
    for part, *fields in _ask(
        history,
        f"""
        SELECT key, report.* FROM {_CONTACTS}, LATERAL ((
            SELECT {_REPORT_COLUMNS} FROM {_REPORTS} AND time < asked.start
            ORDER BY time DESC FETCH FIRST ROW WITH TIES
        ) UNION ALL (
            SELECT {_REPORT_COLUMNS} FROM {_REPORTS}
            AND time BETWEEN asked.start AND asked."end" ORDER BY time
        )) AS report
        """,
        asked,
    ):
        found[part].append(ContactReport._make(fields))
    return defaultdict(list, {part: sorted(own) for part, own in found.items()})


def _stored_rows(history: History, spans: Mapping[int, Span]) -> dict[int, list[_Row]]:
    """For each output, its stored events in a span and last before it, withdrawn or not."""
    found = defaultdict(list)
    for part, *fields in _ask(
        history,
        f"""
        SELECT key, stored.* FROM {_OUTPUTS}, LATERAL ((
            SELECT {_ROW_COLUMNS} FROM {_OWN_ROWS} AND time < asked.start
            ORDER BY time DESC FETCH FIRST ROW WITH TIES
        ) UNION ALL (
            SELECT {_ROW_COLUMNS} FROM {_OWN_ROWS}
            AND time BETWEEN asked.start AND asked."end" ORDER BY time
        )) AS stored
        """,
        [(part, "", *span) for part, span in spans.items()],
    ):
        found[part].append(_Row._make(fields))
    return defaultdict(list, {part: sorted(own) for part, own in found.items()})


def _rows_of(
    output: Output | None,
    start: datetime,
    end: datetime,
    reports: Sequence[ContactReport],
    seed: Sequence[_Row],
) -> list[_Row]:
    if output is None:
        return []
    earlier = [each for each in reports if each.time < start]
    later = reports[len(earlier) :]
    derived = interpret(output, start, end, earlier, later, _last_change(seed))
    # An output says the same few things over and over, each with one and the same object.
    texts = {id(each.change): each.change.data for each in derived}
    written = {key: canonical_data(data) for key, data in texts.items()}
    return [_row(each, written[id(each.change)]) for each in derived]


def _row(derived: DerivedChange, data_json: str) -> _Row:
    time, (type, element, _), report = derived
    return _Row(
        *(time, report.has_no_seq, report.seq, report.id, report.source, report.position),
        # A change of wiring may bring an event about long after the report behind it.
        report.recorded_at if time == report.time else max(report.recorded_at, time),
        *(report.recorded_time, report.recorded_name, element, type, data_json),
    )


def _last_change(rows: Sequence[_Row]) -> WiredChange | None:
    return WiredChange(rows[-1].type, rows[-1].element, _decode(rows[-1].data)) if rows else None


def _replace(
    history: History, gone: Sequence[tuple[int, _Row]], new: Sequence[tuple[int, _Row]]
) -> None:
    keys = [(history.site.pk, row.position, part, row.time) for part, row in gone]
    delete_rows(Overlay, ("site_id", "position", "part", "time"), keys)
    columns = ("site_id", "part", "hash", "cause", "time", *_Row._fields[2:])
    rows = [(history.site.pk, part, b"", row.id, row.time, *row[2:]) for part, row in new]
    copy_rows(Overlay, columns, rows)


def _events(rows: Iterable[tuple[int, _Row]]) -> list[StoredEvent]:
    events = [
        StoredEvent(
            position=row.position,
            part=part,
            recorded_at=row.recorded_at,
            source=row.source,
            id=row.id,
            time=row.time,
            type=row.type,
            element=row.element,
            seq=row.seq,
            cause=row.id,
            data=_decode(row.data),
            data_json=row.data,
        )
        for part, row in rows
    ]
    return sorted(events, key=lambda each: (each.position, each.part, each.time))


def _contacts(output: Output | None) -> list[str]:
    return output.contacts if output else []


def _ask(
    history: History, sql: str, asked: Sequence[tuple[int, str, datetime, datetime]]
) -> list[tuple[Any, ...]]:
    """Run a query once for all of some keys, contacts and spans."""
    if not asked:
        return []
    counts, values = history.sql("event")
    arrays = dict(zip(("keys", "contacts", "starts", "ends"), columns_of(asked), strict=True))
    return execute(sql.format(counts=counts), {"site": history.site.pk, **arrays, **values})
