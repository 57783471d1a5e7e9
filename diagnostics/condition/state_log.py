"""Reads elements' changes of state back from the history, in the order of their times."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import groupby
from operator import itemgetter

from diagnostics.condition.timing import StateChange
from diagnostics.observation.clock import MAX_AHEAD
from history.events import derived_history_of
from journal.bulk import execute, stream_rows
from journal.models import Site
from journal.times import EARLIEST

_ELEMENTS = "unnest(%(elements)s::text[], %(times)s::timestamptz[]) AS asked (element, time)"
_STATE = "(data::json ->> 'state')"
# The type is asked for in a way that leaves event_by_state as the only index to choose.
_BELIEVED_EVENTS = """
    history_event event WHERE site_id = %(site)s AND event.element = asked.element
    AND type LIKE '%%.changed' AND type || '' = %(type)s AND event.time <= recorded_at + %(ahead)s
"""


class StateLog:
    """One type of state event of one site. Each question is asked for many elements at once."""

    def __init__(self, site: Site, type: str) -> None:
        standing, values = derived_history_of(site).sql("event")
        self._events = f"{_BELIEVED_EVENTS} AND {standing}"
        self._parameters = {"site": site.pk, "type": type, "ahead": MAX_AHEAD, **values}

    def last_before(
        self, times: Mapping[str, datetime], states: Sequence[str]
    ) -> dict[str, datetime]:
        """When each element last reported one of the states, or EARLIEST if it never did."""
        rows = execute(
            f"""
            SELECT asked.element, (
                SELECT event.time FROM {self._events}
                AND event.time < asked.time AND {_STATE} = ANY(%(states)s)
                ORDER BY event.time DESC LIMIT 1
            ) FROM {_ELEMENTS}
            """,
            self._asking(times) | {"states": list(states)},
        )
        return {element: time or EARLIEST for element, time in rows}

    def changes(self, since: Mapping[str, datetime]) -> Iterator[tuple[str, Iterator[StateChange]]]:
        """Each element's first state from its time on, and then every different one."""
        rows = stream_rows(
            f"""
            SELECT asked.element, log.time, state, position, source FROM {_ELEMENTS}, LATERAL (
                SELECT *, lag(state) OVER (ORDER BY time, seq, id, source) AS before FROM (
                    SELECT event.time, seq, id, source, position, {_STATE} AS state
                    FROM {self._events} AND event.time >= asked.time OFFSET 0
                ) stated
            ) log WHERE state IS DISTINCT FROM before
            """,
            self._asking(since),
        )
        for element, own in groupby(rows, itemgetter(0)):
            yield (
                element,
                (StateChange(at, state, place, source) for _, at, state, place, source in own),
            )

    def _asking(self, times: Mapping[str, datetime]) -> dict[str, object]:
        return self._parameters | {"elements": list(times), "times": list(times.values())}
