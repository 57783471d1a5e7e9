"""The definition of availability, as arithmetic on intervals. No database and no clock.

Instants are microseconds since 1970. docs/managers/availability.md gives the rules in words.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

from reports.figures import Figures
from reports.spans import NEVER, Span, Spans

US_PER_S = 1_000_000


class SourceHistory(NamedTuple):
    """When a source was observing, and when it was silent.

    Outside both sets lies the time before a source began, or after it ended.
    """

    observing: Spans
    silent: Spans


@dataclass
class ElementHistory:
    """An element's sources, windows and faults.

    A fault that is still open ends at the history's `now_us`.
    """

    sources: frozenset[str] = frozenset()
    windows: Spans = NEVER
    faulty: Spans = NEVER
    disturbed: Spans = NEVER
    # Sorted. A fault that lasted no time is here, although it left no span.
    faults_raised_us: Sequence[int] = ()
    disturbances_raised_us: Sequence[int] = ()
    # Outside this it is in no figure, and its faults are left out above.
    life: Span | None = None


@dataclass
class AvailabilityInput:
    now_us: int
    elements: Mapping[str, ElementHistory]
    sources: Mapping[str, SourceHistory] = field(default_factory=dict)
    site_windows: Spans = NEVER


class _Coverage(NamedTuple):
    """What elements with the same sources have in common. Site windows are left out of both."""

    # Where an open fault counts as down time: everywhere but in a silence.
    not_silent: Spans
    observed: Spans
    observed_us: int


class AvailabilityCalculation:
    """The figures of one period. An element's cost follows its own faults and windows only."""

    def __init__(self, history: AvailabilityInput, start_us: int, end_us: int) -> None:
        self._history = history
        self._start_us = start_us
        self._end_us = max(start_us, min(end_us, history.now_us))
        self._site_windows = self._clip(history.site_windows)
        self._site_planned_us = self._site_windows.length
        self._coverage = cache(self._coverage_of)
        self._part = cache(partial(AvailabilityCalculation, history))

    def figures(self) -> dict[str, Figures]:
        return {name: self._figures_of(each) for name, each in self._history.elements.items()}

    def stretches(self, element: ElementHistory) -> Iterator[Span]:
        """The unbroken stretches with a fault open that reach into the period, uncut."""
        if self._start_us == self._end_us:
            return iter(())
        return element.faulty.meeting(self._start_us, self._end_us)

    def outages(self, element: ElementHistory) -> list[Span]:
        """The stretches that begin in the period, and do not lie wholly inside maintenance."""
        site_windows = own_windows = self._history.site_windows
        if element.windows:
            adjoining = (site_windows.meeting(start - 1, end + 1) for start, end in element.windows)
            own_windows = Spans(chain(element.windows, *adjoining))
        return [
            (start, end)
            for start, end in self.stretches(element)
            if start >= self._start_us
            and not (site_windows.covers(start, end) or own_windows.covers(start, end))
        ]

    def down_us(self, element: ElementHistory, faulty: Spans) -> int:
        unplanned = self._clip(faulty) - element.windows
        return unplanned.overlap(self._coverage(element.sources).not_silent)

    def _figures_of(self, element: ElementHistory) -> Figures:
        if element.life and (element.life[0] > self._start_us or element.life[1] < self._end_us):
            start_us, end_us = (
                max(element.life[0], self._start_us),
                min(element.life[1], self._end_us),
            )
            return (
                self._part(start_us, end_us)._figures_of(element)
                if start_us < end_us
                else Figures()
            )
        coverage = self._coverage(element.sources)
        windows, faulty = self._clip(element.windows), self._clip(element.faulty)
        planned_us, up_us = self._site_planned_us, coverage.observed_us
        down_us = degraded_us = outages = 0
        not_up = faulty | windows
        if not_up:
            planned_us += windows.length - windows.overlap(self._site_windows)
            down_us = self.down_us(element, faulty)
            up_us -= not_up.overlap(coverage.observed)
            outages = len(self.outages(element))
        if disturbed := self._clip(element.disturbed):
            degraded_us = (disturbed - not_up).overlap(coverage.observed)
        unknown_us = self._end_us - self._start_us - planned_us - down_us - up_us
        return Figures(
            planned_s=planned_us / US_PER_S,
            unknown_s=unknown_us / US_PER_S,
            down_s=down_us / US_PER_S,
            up_s=up_us / US_PER_S,
            degraded_s=degraded_us / US_PER_S,
            faults=self._count(element.faults_raised_us),
            disturbances=self._count(element.disturbances_raised_us),
            outages=outages,
        )

    def _coverage_of(self, names: frozenset[str]) -> _Coverage:
        sources = [self._history.sources[name] for name in names]
        observed = self._union(source.observing for source in sources)
        # One source's silence hides nothing while another one is watching.
        silent = self._union(source.silent for source in sources) - observed
        unplanned = Spans([(self._start_us, self._end_us)]) - self._site_windows
        observed -= self._site_windows
        return _Coverage(unplanned - silent, observed, observed.length)

    def _union(self, parts: Iterable[Spans]) -> Spans:
        return Spans(span for part in parts for span in self._clip(part))

    def _clip(self, spans: Spans) -> Spans:
        return spans.within(self._start_us, self._end_us)

    def _count(self, instants_us: Sequence[int]) -> int:
        return bisect_left(instants_us, self._end_us) - bisect_left(instants_us, self._start_us)
