"""The time axis: where a moment lies, and the round local times at which it is ruled."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from functools import cached_property
from typing import overload

import numpy as np

from diagnostics.chart.packing import DAY_MS, Floats, Ints
from journal.times import from_ms, midnight, to_ms
from presentation.wording.vocabulary import duration, number

MINUTE_MS, HOUR_MS = 60_000, 3_600_000

_STEPS_MS = [
    *(1, 2, 5, 10, 20, 50, 100, 200, 500),
    *(1000 * each for each in (1, 2, 5, 10, 15, 30)),
    *(MINUTE_MS * each for each in (1, 2, 5, 10, 15, 30)),
    *(HOUR_MS * each for each in (1, 2, 3, 6, 12)),
    *(DAY_MS * each for each in (1, 2, 7, 14, 30, 60, 90, 180, 360, 1800, 7200)),
]
_TICK_PX, _COLUMN_PX = 84, 2.5


@dataclass(frozen=True)
class Axis:
    start: int
    end: int
    left: float
    right: float
    zone: tzinfo

    @property
    def width(self) -> float:
        return self.right - self.left

    @overload
    def x(self, at: int) -> float: ...
    @overload
    def x(self, at: Ints) -> Floats: ...
    def x(self, at: int | Ints) -> float | Floats:
        """Where a moment lies. One outside the period lies on its edge."""
        share: Floats = (np.clip(at, self.start, self.end) - self.start) / (self.end - self.start)
        return self.left + share * self.width

    def step_ms(self, least_px: float) -> int:
        """The shortest round time that takes so much room."""
        least_ms = least_px * (self.end - self.start) / self.width
        return next((step for step in _STEPS_MS if step >= least_ms), _STEPS_MS[-1])

    @property
    def tick_ms(self) -> int:
        return self.step_ms(_TICK_PX)

    @property
    def column_ms(self) -> int:
        return self.step_ms(_COLUMN_PX)

    @cached_property
    def columns(self) -> Ints:
        """The edges of the columns in which what is too dense to draw is counted."""
        step = self.column_ms
        first = self.start - (self.start + offset_ms(self.zone, self.start)) % step
        return np.clip(np.arange(first, self.end + step, step), self.start, self.end)

    def ticks(self) -> Iterator[tuple[int, str, str]]:
        """Each ruled moment, its label, and its day where that has not been given yet."""
        step, said = self.tick_ms, ""
        for at in self._days(step // DAY_MS) if step >= DAY_MS else self._round_times(step):
            if self.start <= at < self.end:
                day, clock = local_text(at, self.zone).split()
                if step >= DAY_MS:
                    yield at, day[:7] if step >= 30 * DAY_MS else day, ""
                else:
                    digits = 5 if step >= MINUTE_MS else 8 if step >= 1000 else 12
                    yield at, clock[:digits], "" if day == said else day
                    said = day

    def _round_times(self, step: int) -> Iterator[int]:
        # Looked for in small steps, since the offset may change on the way.
        small = min(step, 15 * MINUTE_MS) if step >= HOUR_MS else step
        first = self.start - (self.start + offset_ms(self.zone, self.start)) % small
        for at in range(first, self.end, small):
            if (at + offset_ms(self.zone, at)) % step == 0:
                yield at

    def _days(self, step: int) -> Iterator[int]:
        day, last = (local_day(at, self.zone) for at in (self.start, self.end))
        while day <= last:
            if step < 30:
                # Ordinal 1 is a Monday.
                is_ruled = (day.toordinal() - 1) % step == 0
            else:
                is_ruled = day.day == 1 and (day.year * 12 + day.month - 1) % (step // 30) == 0
            if is_ruled:
                yield to_ms(midnight(self.zone, day))
            day += timedelta(days=1)


def offset_ms(zone: tzinfo, at: int) -> int:
    return (from_ms(at).astimezone(zone).utcoffset() or timedelta()) // timedelta(milliseconds=1)


def local_day(at: int, zone: tzinfo) -> date:
    return from_ms(at).astimezone(zone).date()


def local_text(at: int, zone: tzinfo) -> str:
    """`2026-03-02 08:15:05.250`"""
    return from_ms(at).astimezone(zone).isoformat(" ", "milliseconds")[:23]


def interval_text(ms: int) -> str:
    """A measured time, to the millisecond while that still means something."""
    if abs(ms) < 1000:
        return f"{ms} ms"
    if abs(ms) < MINUTE_MS:
        return f"{number(ms / 1000)} s"
    minutes, rest = divmod(ms, MINUTE_MS)
    return (
        f"{minutes} min {number(rest / 1000)} s"
        if 0 < minutes < 60 and rest
        else duration(ms / 1000)
    )
