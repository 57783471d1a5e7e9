"""Reads what one source reported of its elements, as arrays of times, to compare with another's."""

from collections.abc import Callable, Collection
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from diagnostics.clocks.matching import Times
from history.events import History
from history.models import Mention
from journal.bulk import execute

# Of a longer log only the latest changes are read, so that an estimate takes seconds.
_MOST_CHANGES = 120_000

# The type is asked for in a way that leaves the index of states as the only one to choose.
_CHANGES = """
    SELECT date_part('epoch', {clock}), data::json ->> 'state' FROM history_event AS event
    WHERE site_id = %(site)s AND element = %(element)s AND type LIKE '%%.changed'
    AND type || '' = %(type)s AND source = %(source)s AND time >= %(start)s AND time < %(end)s
    AND {counts} ORDER BY time DESC, seq DESC, id DESC LIMIT %(most)s
"""


class Channel(NamedTuple):
    type: str
    element: str


class Changes(NamedTuple):
    times: Times
    states: NDArray[np.str_]


class SourceLog:
    """One source's changes of state within a period of the history.

    Its times are as corrected, or else those that its own clock showed, passed through `retimed`.
    """

    def __init__(
        self,
        history: History,
        source: str,
        period: tuple[datetime, datetime],
        *,
        as_corrected: bool = False,
        retimed: Callable[[Times], Times] = lambda times: times,
    ) -> None:
        self.history, self.source, self.period = history, source, period
        self._clock = "time" if as_corrected else "recorded_time"
        self._retimed = retimed

    @cached_property
    def channels(self) -> dict[Channel, int]:
        """What it reports the states of, and how many events each has."""
        own = Mention.objects.filter(
            site=self.history.site, source=self.source, type__endswith=".changed"
        )
        return {Channel(each.type, each.element): each.events for each in own}

    def read(self, channels: Collection[Channel]) -> dict[Channel, Changes]:
        """The changes of some channels, without the repeats that a restarting logger sends."""
        most = max(_MOST_CHANGES // max(len(channels), 1), 500)
        found, since = {}, -np.inf
        for channel in channels:
            rows = self._rows(channel, most)[::-1]
            times = self._retimed(np.array([time for time, _ in rows], float))
            order = np.argsort(times, kind="stable")
            times, states = times[order], np.array([state or "" for _, state in rows], str)[order]
            moved = np.flatnonzero(states[1:] != states[:-1]) + 1
            found[channel] = Changes(times[moved], states[moved])
            since = max(since, times[0]) if len(rows) == most else since
        return {
            channel: Changes(times[times >= since], states[times >= since])
            for channel, (times, states) in found.items()
        }

    def _rows(self, channel: Channel, most: int) -> list[tuple[float, str | None]]:
        counts, values = self.history.sql("event")
        start, end = self.period
        asked = {"site": self.history.site.pk, "source": self.source, "start": start, "end": end}
        return execute(
            _CHANGES.format(clock=self._clock, counts=counts),
            {**asked, **channel._asdict(), "most": most, **values},
        )
