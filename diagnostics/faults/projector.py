"""Keeps the table of faults. Each batch pairs again only the stretch that its events can change."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import astuple

from diagnostics import pending_work
from diagnostics.faults.pairing import FaultEdge, PairedFault, pair
from diagnostics.keys import key_of, topic_of
from diagnostics.models import Fault, FaultMark, Occurrence, Origin
from history.models import HistoryEvent
from history.projection import Projector
from history.timeline import spans_by_key
from journal.bulk import columns_of, copy_rows, delete_rows, execute
from journal.events import StoredEvent
from journal.models import Site
from journal.times import LATEST

RAISED, CLEARED = "fault.raised", "fault.cleared"

_FAULT_COLUMNS = (
    *("site_id", "origin", "key", "topic", "element", "code", "ref", "severity"),
    *PairedFault.__struct_fields__,
)


class FaultName(NamedTuple):
    element: str
    code: str
    ref: str


class FaultProjector(Projector):
    name = "faults"
    version = 2
    types = frozenset({RAISED, CLEARED})

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        _pair_again(site, events, are_new=True)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        _pair_again(site, events, are_new=False)

    def reset(self, site: Site) -> None:
        Fault.objects.filter(site=site).delete()
        FaultMark.objects.filter(site=site).delete()


def edges_by_name(events: Iterable[StoredEvent | HistoryEvent]) -> dict[FaultName, list[FaultEdge]]:
    edges = defaultdict(list)
    for event in events:
        edges[_name(event)].append(_edge(event))
    return edges


def _name(event: StoredEvent | HistoryEvent) -> FaultName:
    ref = event.data.get("ref")
    return FaultName(event.element or "", event.data["code"], "" if ref is None else str(ref))


def _edge(event: StoredEvent | HistoryEvent) -> FaultEdge:
    severity = event.data["severity"] if event.type == RAISED else ""
    text = (severity and event.data.get("text")) or ""
    return FaultEdge(event.time, event.seq, event.id, event.source, event.position, severity, text)


def _pair_again(site: Site, events: Sequence[StoredEvent], *, are_new: bool) -> None:
    """Add or take away some edges, and make the faults around them again."""
    by_name = edges_by_name(events)
    names = {key_of(site, Origin.FAULT, *name): name for name in by_name}
    edges = {key: by_name[name] for key, name in names.items()}
    stored, still_open = _delete_affected(edges)
    if are_new:
        marks = [(site.pk, key, *edge) for key, own in edges.items() for edge in own]
        copy_rows(FaultMark, ("site_id", "key", *FaultEdge._fields), marks)
    else:
        delete_rows(
            FaultMark,
            ("key", "time", "position"),
            [(key, edge.time, edge.position) for key, own in edges.items() for edge in own],
        )
    rows, touched = [], []
    for key, name in names.items():
        topic = topic_of(site, Origin.FAULT, *name)
        known = stored.get(key, [])
        touched += [(topic, edge.time) for edge in (*edges[key], *known)]
        standing = known + edges[key] if are_new else set(known).difference(edges[key])
        for fault in pair(standing, still_open.get(key)):
            severity = "fault" if fault.down_from else "disturbance"
            rows.append((site.pk, "fault", key, topic, *name, severity, *astuple(fault)))
            touched.append((topic, fault.raised_at))
    copy_rows(Occurrence, _FAULT_COLUMNS, rows)
    pending_work.mark(site, pending_work.ALARMS, spans_by_key(touched))


def _delete_affected(
    arrived: dict[bytes, list[FaultEdge]],
) -> tuple[dict[bytes, list[FaultEdge]], dict[bytes, PairedFault]]:
    """Delete the faults that some edges bear on. Return the edges and open faults behind them."""
    spans = spans_by_key((key, edge.time) for key, edges in arrived.items() for edge in edges)
    # After a clear with no raise beside it a fault is closed whatever came before, so nothing
    # later can change. Keys that were never seen drop out here: in an import that is most.
    stretches = execute(
        """
        SELECT new.key, new.first, coalesce((
            SELECT time FROM diagnostics_faultmark WHERE key = new.key AND time > new.last
            GROUP BY time HAVING bool_and(severity = '') ORDER BY time LIMIT 1
        ), %s)
        FROM unnest(%b::bytea[], %b::timestamptz[], %b::timestamptz[]) AS new (key, first, last),
        LATERAL (SELECT FROM diagnostics_faultmark WHERE key = new.key ORDER BY time LIMIT 1) known
        """,
        [LATEST, *columns_of((key, *span) for key, span in spans.items())],
    )
    if not stretches:
        return {}, {}
    return _stored_edges(stretches), _delete_faults(stretches)


def _stored_edges(
    stretches: list[tuple[bytes, datetime, datetime]],
) -> dict[bytes, list[FaultEdge]]:
    edges = defaultdict(list)
    for key, *fields in execute(
        f"""
        SELECT old.key, edge.*
        FROM unnest(%b::bytea[], %b::timestamptz[], %b::timestamptz[]) AS old (key, first, last),
        LATERAL (
            SELECT {", ".join(FaultEdge._fields)} FROM diagnostics_faultmark
            WHERE key = old.key AND time BETWEEN old.first AND old.last ORDER BY time
        ) edge
        """,
        columns_of(stretches),
    ):
        edges[key].append(FaultEdge(*fields))
    return edges


def _delete_faults(stretches: list[tuple[bytes, datetime, datetime]]) -> dict[bytes, PairedFault]:
    deleted = execute(
        """
        DELETE FROM diagnostics_occurrence WHERE ctid = ANY(ARRAY(
            SELECT fault.ctid
            FROM unnest(%b::bytea[], %b::timestamptz[], %b::timestamptz[]) old (key, first, last),
            LATERAL (
                SELECT ctid FROM diagnostics_occurrence
                WHERE key = old.key AND coalesce(cleared_at >= old.first, true)
                AND raised_at <= old.last AND raised_at >= coalesce((
                    SELECT max(raised_at) FROM diagnostics_occurrence
                    WHERE key = old.key AND raised_at < old.first
                ), old.first)
                ORDER BY raised_at
            ) fault
        ))
        RETURNING key, raised_at, position, source, text, down_from, down_position,
            NULL, NULL, severity_changes, severity_positions
        """,
        columns_of(stretches),
    )
    starts = {key: first for key, first, _ in stretches}
    still_open = {}
    for key, *fields in deleted:
        fault = PairedFault(*fields)
        fault.forget_from(starts[key])
        if fault.raised_at < starts[key]:
            still_open[key] = fault
    return still_open
