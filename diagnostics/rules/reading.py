"""The questions that rules ask of a history. Each is a few probes of an index, or one period."""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from diagnostics.models import Source
from diagnostics.observation.clock import MAX_AHEAD
from diagnostics.observation.silences import HEARTBEAT
from diagnostics.rules.definition import Condition
from history.events import History
from history.timeline import Span
from journal.bulk import columns_of, execute
from journal.events import DESK_SOURCE
from signalbox.runtime.event_builder import STARTED

# The filters on type leave the index of states as the only one to choose.
_OF_ELEMENT = "{events} AND type LIKE '%%.changed' AND event.element = asked.element"
_OF_CONDITION = f"{_OF_ELEMENT} AND type || '' = asked.kind"
_ASKED = "(VALUES (%(element)s::text, %(type)s::text)) AS asked (element, kind)"
_STATE = "(data::json ->> 'state')"
_MEETS = f"coalesce({_STATE} = ANY(%(states)s::text[]), false)"
_REPORT = f"event.time, position, source, {_STATE} AS state, seq, id"


class Report(NamedTuple):
    """A state event of a condition's element."""

    time: datetime
    position: int
    source: str
    state: str | None
    seq: int | None
    id: str

    @property
    def order(self) -> tuple[datetime, bool, int, str, str]:
        """The history's order, which never depends on arrival."""
        return self.time, self.seq is None, self.seq or 0, self.id, self.source


class RecordedRow(NamedTuple):
    time: datetime
    source: str
    # Both are None unless it is a state event.
    element: str | None
    data: str | None
    tells_of_break: bool


class Reader:
    """Reads the events that equipment sent, without those that are dated too far ahead."""

    def __init__(self, history: History) -> None:
        self.history = history
        standing, values = history.sql("event")
        self._events = (
            "history_event event WHERE event.site_id = %(site)s AND source <> %(desk)s"
            f" AND event.time <= recorded_at + %(ahead)s AND {standing}"
        )
        self._values = {"site": history.site.pk, "desk": DESK_SOURCE, "ahead": MAX_AHEAD, **values}

    @cached_property
    def heard(self) -> dict[str, Span]:
        """Each source's first and last event."""
        sources = Source.objects.filter(site=self.history.site).exclude(name=DESK_SOURCE)
        rows = sources.values_list("name", "first_at", "last_at")
        return {name: (first, last) for name, first, last in rows}

    @property
    def extent(self) -> Span | None:
        spans = self.heard.values()
        return (min(a for a, _ in spans), max(b for _, b in spans)) if spans else None

    def reports(self, condition: Condition, first: datetime, last: datetime) -> list[Report]:
        """A condition's states in a period, after the last one before it."""
        rows = self._about(
            condition,
            f"""
            SELECT found.* FROM {_ASKED}, LATERAL (
                (SELECT {_REPORT} FROM {_OF_CONDITION} AND event.time < %(first)s
                 ORDER BY event.time DESC FETCH FIRST ROW WITH TIES)
                UNION ALL
                (SELECT {_REPORT} FROM {_OF_CONDITION}
                 AND event.time BETWEEN %(first)s AND %(last)s ORDER BY event.time)
            ) found
            """,
            first=first,
            last=last,
        )
        return sorted(map(Report._make, rows), key=lambda each: each.order)

    def met_since(self, condition: Condition, time: datetime) -> datetime | None:
        """Since when a condition has held without a break, if it may hold at a time."""
        [(since,)] = self._about(
            condition,
            f"""
            SELECT (
                SELECT event.time FROM {_OF_CONDITION} AND {_MEETS}
                AND event.time BETWEEN coalesce(unmet.time, '-infinity') AND %(time)s
                ORDER BY event.time LIMIT 1
            ) FROM {_ASKED} LEFT JOIN LATERAL (
                SELECT event.time FROM {_OF_CONDITION} AND NOT {_MEETS} AND event.time <= %(time)s
                ORDER BY event.time DESC LIMIT 1
            ) unmet ON true
            """,
            time=time,
        )
        return since  # type: ignore[no-any-return]

    def unmet_after(self, condition: Condition, time: datetime) -> datetime | None:
        rows = self._about(
            condition,
            f"""
            SELECT found.time FROM {_ASKED}, LATERAL (
                SELECT event.time FROM {_OF_CONDITION} AND NOT {_MEETS} AND event.time > %(time)s
                ORDER BY event.time LIMIT 1
            ) found
            """,
            time=time,
        )
        return rows[0][0] if rows else None

    def recorded(self, first: datetime, last: datetime) -> list[RecordedRow]:
        """All that was recorded in a period, in order, without what the wiring derives."""
        rows = self._ask(
            """
            SELECT time, source, CASE WHEN type LIKE '%%.changed' THEN element END,
                CASE WHEN type LIKE '%%.changed' THEN data END,
                type = %(started)s OR (type = 'log.noted' AND data LIKE %(interrupted)s)
            FROM {events} AND part = 0 AND time BETWEEN %(first)s AND %(last)s
            ORDER BY time, seq, id, source
            """,
            first=first,
            last=last,
            started=STARTED,
            interrupted='%"code":"reading_interrupted"%',
        )
        return list(map(RecordedRow._make, rows))

    def data_before(
        self, elements: Collection[str], time: datetime
    ) -> dict[str | None, str | None]:
        """What each element's last recorded state event before a time said."""
        rows = self._ask(
            f"""
            SELECT asked.element, data FROM unnest(%(elements)s::text[]) asked (element), LATERAL (
                SELECT data FROM (
                    SELECT data, seq, id, source FROM {_OF_ELEMENT} AND part = 0
                    AND event.time < %(time)s ORDER BY event.time DESC FETCH FIRST ROW WITH TIES
                ) tied ORDER BY seq DESC, id DESC, source DESC LIMIT 1
            ) last
            """,
            elements=list(elements),
            time=time,
        )
        return dict(rows)

    def next_states(self, asked: Sequence[tuple[str, str, datetime]]) -> list[datetime | None]:
        """For each element, type and time: when the element next reported such a state."""
        if not asked:
            return []
        elements, types, times = columns_of(asked)
        rows = self._ask(
            f"""
            SELECT (
                SELECT event.time FROM {_OF_CONDITION} AND event.time > asked.time
                ORDER BY event.time LIMIT 1
            ) FROM unnest(%(elements)s::text[], %(types)s::text[], %(times)s::timestamptz[])
                WITH ORDINALITY AS asked (element, kind, time, number)
            ORDER BY number
            """,
            elements=elements,
            types=types,
            times=times,
        )
        return [time for (time,) in rows]

    def neighbours(
        self, asked: Sequence[tuple[str, datetime, datetime | None]]
    ) -> list[tuple[Any, ...]]:
        """For each source and two times: its last event before one, and next after the other."""
        if not asked:
            return []
        sources, firsts, lasts = columns_of(asked)
        own = "{events} AND part = 0 AND source = asked.name"
        return self._ask(
            f"""
            SELECT CASE WHEN known.first_at < asked.first THEN (
                SELECT event.time FROM {own} AND event.time < asked.first
                ORDER BY event.time DESC LIMIT 1
            ) END, CASE WHEN known.last_at > asked.last THEN (
                SELECT event.time FROM {own} AND event.time > asked.last ORDER BY event.time LIMIT 1
            ) END
            FROM unnest(%(sources)s::text[], %(firsts)s::timestamptz[], %(lasts)s::timestamptz[])
                WITH ORDINALITY AS asked (name, first, last, number)
            LEFT JOIN diagnostics_source known
                ON known.site_id = %(site)s AND known.name = asked.name
            ORDER BY number
            """,
            sources=sources,
            firsts=firsts,
            lasts=lasts,
        )

    def heartbeat_after(self, source: str, time: datetime) -> datetime:
        """A source's next heartbeat, or else its last event: how far the one at a time holds."""
        last = self.heard.get(source, (time, time))[1]
        sql = """
            SELECT time FROM {events} AND source = %(name)s AND type = %(beat)s
            AND time > %(time)s AND time <= %(last)s ORDER BY time LIMIT 1
        """
        rows = last > time and self._ask(sql, name=source, beat=HEARTBEAT, time=time, last=last)
        return rows[0][0] if rows else max(last, time)

    def reach(
        self, first: datetime, last: datetime, most: int, *, back: bool = False
    ) -> datetime | None:
        """How far `most` events go from one end of a period. None if it holds no more than that."""
        rows = self._ask(
            f"""
            SELECT time FROM {{events}} AND time > %(first)s AND time < %(last)s
            ORDER BY time {"DESC" if back else ""} OFFSET %(most)s LIMIT 1
            """,
            first=first,
            last=last,
            most=most,
        )
        return rows[0][0] if rows else None

    def _about(self, condition: Condition, sql: str, **values: object) -> list[tuple[Any, ...]]:
        states = condition.meeting_states
        return self._ask(
            sql, element=condition.element, type=condition.type, states=states, **values
        )

    def _ask(self, sql: str, **values: object) -> list[tuple[Any, ...]]:
        return execute(sql.replace("{events}", self._events), self._values | values)
