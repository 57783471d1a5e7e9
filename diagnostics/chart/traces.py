"""Reads a channel over a period, as arrays of milliseconds."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diagnostics.chart.channels import Channel
from diagnostics.chart.packing import DAY_MS, TIME, Floats, Ints, code_type
from diagnostics.chart.spans import MsSpan
from diagnostics.condition.series import SeriesName
from diagnostics.models import Occurrence, Series
from journal.bulk import execute
from journal.models import Site
from journal.times import from_ms, to_ms

# The states that an element passes through, however quickly, in the course of its work.
OPERATING = ("moving", "warning", "lowering", "raising", "setting", "releasing")

# No train and no operation is quicker than the first. Up to the second, a state is brief if it
# lasts a small share of its usual time: a logger that scans once a second records no quicker bob.
_ALWAYS_BRIEF_MS, _EVER_BRIEF_MS, _SHARE_OF_USUAL = 1_000, 5_000, 4
_FLASHES = 50

_DAYS = """
    SELECT day, times, codes, states, sources FROM diagnostics_traceday
    WHERE site_id = %(site)s AND element = %(element)s AND kind = %(kind)s
"""
_AROUND = f"""
    ({_DAYS} AND day < %(first)s ORDER BY day DESC LIMIT 1) UNION ALL
    ({_DAYS} AND day BETWEEN %(first)s AND %(last)s) UNION ALL
    ({_DAYS} AND day > %(last)s ORDER BY day LIMIT 1)
"""
_READINGS = "SELECT time, value, derived FROM diagnostics_reading WHERE series = %(key)s"
# One string of bytes is read many times faster than as many rows.
_READINGS_AROUND = f"""
    SELECT string_agg(timestamptz_send(time) || float8send(value) || boolsend(derived), '') FROM (
        ({_READINGS} AND time < %(start)s ORDER BY time DESC LIMIT 1) UNION ALL
        ({_READINGS} AND time BETWEEN %(start)s AND %(end)s) UNION ALL
        ({_READINGS} AND time > %(end)s ORDER BY time LIMIT 1)
    ) readings
"""
_READING = np.dtype([("us", ">i8"), ("value", ">f8"), ("derived", "?")])
# PostgreSQL counts from the year 2000.
_POSTGRES_EPOCH_MS = 946_684_800_000
_MISSED_READINGS = 5


@dataclass(frozen=True)
class StateTrace:
    """A state, and every different one after it. The first only tells a state, not its start."""

    times: Ints
    # Places in `states` and in `sources`.
    codes: Ints
    source_codes: Ints
    states: list[str]
    sources: list[str]

    def index_at(self, moments: Ints | int) -> Ints:
        """The entry in force at each moment, or -1 before the first."""
        return np.asarray(self.times.searchsorted(moments, "right") - 1)

    def changes(self, start: int, end: int) -> slice:
        """The changes from `start` up to, but not including, `end`."""
        first, beyond = self.times.searchsorted([start, end]).tolist()
        return slice(max(first, 1), max(beyond, 1))

    def changes_to(self, state: str) -> Ints:
        """The entries that are a change to this state."""
        if state not in self.states:
            return np.array([], np.int64)
        return np.flatnonzero(self.codes[1:] == self.states.index(state)) + 1

    @cached_property
    def lengths(self) -> Ints:
        """How long each entry lasted. The last has not ended, so it has no length here."""
        return np.diff(self.times)

    @cached_property
    def brief(self) -> Ints:
        """The entries that were unusually brief."""
        lengths, codes = self.lengths[1:], self.codes[1:-1]
        short = np.flatnonzero(lengths < _EVER_BRIEF_MS)
        # Only a flasher is quick in all its states.
        is_flasher = len(short) >= max(_FLASHES, 0.75 * len(lengths))
        limits = np.zeros(len(self.states))
        for code in np.unique(codes[short]):
            limits[code] = np.median(lengths[codes == code]) / _SHARE_OF_USUAL
            if not is_flasher and self.states[code] not in OPERATING:
                limits[code] = max(limits[code], _ALWAYS_BRIEF_MS)
        return np.asarray(short[lengths[short] < limits[codes[short]]] + 1)

    def brief_within(self, start: int, end: int, under_ms: int = 0) -> Ints:
        """The brief entries of a period or, if a limit is given, all that were shorter."""
        brief = np.flatnonzero(self.lengths[1:] < under_ms) + 1 if under_ms else self.brief
        began = self.times[brief]
        return brief[(began >= start) & (began < end)]

    def held_ms(self, code: int, edges: Ints) -> Floats:
        """How long a state was held between each two edges."""
        if not len(self.times):
            return np.zeros(len(edges) - 1)
        index = np.maximum(self.index_at(edges), 0)
        since = np.maximum(edges - self.times[index], 0) * (self.codes[index] == code)
        first, last = index[0], index[-1]
        lengths = np.zeros(last - first + 1, np.int64)
        np.multiply(self.lengths[first:last], self.codes[first:last] == code, lengths[:-1])
        # Where two edges fall into one entry, reduceat gives that entry and not nothing.
        whole = np.add.reduceat(lengths, index - first)[:-1] * (np.diff(index) > 0)
        return np.asarray(whole + np.diff(since), float)


@dataclass(frozen=True)
class ReadingTrace:
    times: Ints
    values: Floats
    unit: str = ""

    @cached_property
    def stale_ms(self) -> int:
        """After this long without another, a reading no longer says anything."""
        steps = np.diff(self.times)
        steps = steps[steps > 0]
        return int(_MISSED_READINGS * np.median(steps)) if len(steps) else 0

    def value_at(self, moments: Ints) -> Floats:
        """The latest reading at each moment, or NaN where there is no fresh one."""
        if not len(self.times):
            return np.full(moments.shape, np.nan)
        index = self.times.searchsorted(moments, "right") - 1
        is_fresh = (index >= 0) & (moments - self.times[index] <= self.stale_ms)
        return np.where(is_fresh, self.values[index], np.nan)


class FaultSpan(NamedTuple):
    start: int
    # None while it is open.
    end: int | None
    code: str
    severity: str
    source: str


def state_trace(site: Site, channel: Channel, period: MsSpan) -> StateTrace:
    """The states of a period, with those of the nearest day before it and after it."""
    asked = {"site": site.pk, "element": channel.element, "kind": channel.name}
    days = execute(_AROUND, asked | {"first": period[0] // DAY_MS, "last": period[1] // DAY_MS})
    days.sort(key=lambda row: row[0])
    states, sources = (sorted({word for row in days for word in row[at]}) for at in (3, 4))
    # A year has millions of reports, so no array is wider than it must be, or made twice.
    count = sum(len(row[1]) for row in days) // TIME.itemsize
    times = np.empty(count, np.int64)
    codes = np.empty(count, code_type(len(states)))
    source_codes = np.zeros(count, code_type(len(sources)))
    start = 0
    for day, packed_times, packed_codes, day_states, day_sources in days:
        own = np.frombuffer(packed_codes, code_type(len(day_states)))
        part = slice(start, start := start + len(own))
        np.add(np.frombuffer(packed_times, TIME), day * DAY_MS, times[part], dtype=np.int64)
        codes[part] = own if day_states == states else _places(states, day_states)[own]
        if len(sources) > 1:
            source_codes[part] = _places(sources, day_sources)[own]
    # A logger that restarts sends every state again.
    if (is_repeat := codes[1:] == codes[:-1]).any():
        is_new = np.concatenate([[True], ~is_repeat])
        times, codes, source_codes = times[is_new], codes[is_new], source_codes[is_new]
    return StateTrace(times, codes, source_codes, states, sources)


def _places(words: list[str], some: list[str]) -> Ints:
    return np.array([bisect_left(words, each) for each in some])


def reading_trace(site: Site, channel: Channel, period: MsSpan) -> ReadingTrace:
    """The readings of a period, with the one before it and the one after it."""
    key = SeriesName(channel.element, channel.name, channel.part).key(site)
    asked = {"key": key, "start": from_ms(period[0]), "end": from_ms(period[1])}
    [(packed,)] = execute(_READINGS_AROUND, asked)
    rows = np.frombuffer(packed or b"", _READING)
    if rows["derived"].any():
        # What was reported is not also derived.
        rows = rows[~(rows["derived"] & np.isin(rows["us"], rows["us"][~rows["derived"]]))]
    times = rows["us"].astype(np.int64) // 1000 + _POSTGRES_EPOCH_MS
    order = times.argsort(kind="stable")
    unit = Series.objects.filter(key=key).values_list("unit", flat=True).first()
    return ReadingTrace(times[order], rows["value"].astype(float)[order], unit or "")


def fault_spans(site: Site, element: str, period: MsSpan) -> list[FaultSpan]:
    """The occurrences of an element's faults and findings that touch a period, in order."""
    found = Occurrence.objects.overlapping(from_ms(period[0]), from_ms(period[1]))
    rows = found.filter(site=site, element=element).order_by("raised_at", "code")
    return [
        FaultSpan(to_ms(raised), to_ms(cleared) if cleared else None, *rest)
        for raised, cleared, *rest in rows.values_list(
            "raised_at", "cleared_at", "code", "severity", "source"
        )
    ]
