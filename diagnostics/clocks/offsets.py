"""How far each live source's clock is from the server's, as its heartbeats and requests show.

An event that waited in a queue looks like one from a slow clock. So a clock counts as behind only
when the lag is steady: a queue empties in a burst.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from diagnostics.models import ClockSample
from history.corrections import Corrections
from journal.models import Site

HEARTBEATS, REQUESTS = "heartbeats", "requests"
CLOCK_MEASURED = "clock.measured"

# A clock is right up to the first, and is warned of beyond the second.
RIGHT_WITHIN_S, WARNING_S = 2.0, 3.0
# From here on the API raises a disturbance at once, unless all it sees is late heartbeats.
GROSSLY_OUT_S = 300
# A measurement stands for so long, unless another follows. Quartz drifts about a second in a day.
HOLDS_FOR = timedelta(hours=24)
SLOT = timedelta(minutes=10)


class Offset(NamedTuple):
    """One measurement of a clock against the server's."""

    slot: datetime
    time: datetime
    basis: str
    position: int
    ahead_s: float
    # What is left of that once the clock's corrections are applied.
    left_s: float

    @property
    def is_right(self) -> bool:
        return abs(self.left_s) <= RIGHT_WITHIN_S

    @property
    def uncertainty_s(self) -> float:
        """How far a right clock may be out. It moves in steps, so that it seldom changes."""
        # A request's date has whole seconds.
        out_s = abs(self.left_s) + (0.5 if self.basis == REQUESTS else 0.1)
        return next((step for step in (0.25, 0.5, 1.0, 2.0) if out_s <= step), 2.5)


def offsets_of(
    site: Site, source: str, corrections: Corrections, start: datetime, end: datetime
) -> list[Offset]:
    """The measurements of the slots from `start` to `end`, in order."""
    samples = ClockSample.objects.filter(
        site=site, source=source, slot__range=(start - 2 * HOLDS_FOR, end)
    )
    return [
        each
        for each in _offsets(list(samples.order_by("slot", "basis")), corrections)
        if each.slot >= start
    ]


def is_steady(sample: ClockSample) -> bool:
    """Whether several came at the pace at which they were sent."""
    lasted_s = (sample.last_at - sample.first_at).total_seconds()
    return lasted_s > 0 and sample.greatest_s - sample.least_s <= min(RIGHT_WITHIN_S, lasted_s / 2)


def _offsets(samples: list[ClockSample], corrections: Corrections) -> Iterator[Offset]:
    before: ClockSample | None = None
    heartbeat_slot: datetime | None = None
    for sample in samples:
        shown = sample.first_at + timedelta(seconds=sample.greatest_s)
        left_s = (corrections.time_of(sample.source, shown) - sample.first_at).total_seconds()
        if sample.basis == HEARTBEATS:
            counts = left_s >= -RIGHT_WITHIN_S or is_steady(sample) or _repeats(before, sample)
            before = sample
            heartbeat_slot = sample.slot if counts else heartbeat_slot
        else:
            # Heartbeats go first: a request may be dated by a gateway, and not by the logger.
            counts = heartbeat_slot is None or sample.slot - heartbeat_slot > HOLDS_FOR
        if counts:
            yield Offset(
                sample.slot,
                sample.first_at,
                sample.basis,
                sample.position,
                sample.greatest_s,
                round(left_s, 1),
            )


def _repeats(before: ClockSample | None, sample: ClockSample) -> bool:
    """Whether a lone heartbeat lags as the one before it did."""
    return (
        before is not None
        and sample.slot - before.slot <= HOLDS_FOR
        and all(each.greatest_s == each.least_s for each in (before, sample))
        and abs(sample.greatest_s - before.greatest_s) <= RIGHT_WITHIN_S
    )
