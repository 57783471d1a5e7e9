"""The definition of availability, as arithmetic on intervals. No database and no clock.

Instants are microseconds since 1970. docs/managers/availability.md gives the rules in words.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import chain
from typing import Any, NamedTuple

from msgspec.structs import astuple

from reports.figures import Figures, combined
from reports.spans import NEVER, Span, Spans

US_PER_S = 1_000_000

# An element's sources and life. Uneventful elements that are alike in these have the same figures.
Likeness = tuple[frozenset[str], Span | None]


class SourceHistory(NamedTuple):
    """When a source was observing, and when it was silent.

    Outside both sets lies the time before a source began, or after it ended.
    """

    observing: Spans
    silent: Spans


@dataclass(slots=True)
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
    # The part of `faulty` that a person reported. It counts even while the sources are silent.
    vouched: Spans = NEVER

    @property
    def is_uneventful(self) -> bool:
        """Whether its figures follow from its sources, its life and the site alone."""
        return not (self.faults_raised_us or self.disturbances_raised_us or self.windows)


@dataclass
class AvailabilityInput:
    now_us: int
    elements: Mapping[str, ElementHistory]
    sources: Mapping[str, SourceHistory] = field(default_factory=dict)
    site_windows: Spans = NEVER
    # The faults that name no element, and so take every element down.
    site: ElementHistory = field(default_factory=ElementHistory)
    # While the link to the site is lost, no source is believed.
    link_lost: Spans = NEVER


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
        self._site_faulty = self._clip(history.site.faulty)
        # One that ends just as the period begins may still be continued by an element's fault.
        self._is_site_faulty = any(history.site.faulty.meeting(start_us - 1, self._end_us + 1))
        self._site_planned_us = self._site_windows.length
        self._coverage = cache(self._coverage_of)
        self._part = cache(partial(AvailabilityCalculation, history))
        self._uneventful = cache(self._uneventful_figures)

    def figures(self) -> dict[str, Figures]:
        return {
            name: self._uneventful(each.sources, each.life)
            if each.is_uneventful
            else self._figures_of(each)
            for name, each in self._history.elements.items()
        }

    def site_counts(self) -> Figures:
        """How many faults and outages the site as a whole had."""
        site = self._history.site
        return Figures(faults=self._count(site.faults_raised_us), outages=len(self.outages(site)))

    def total(self, eventful: Iterable[ElementHistory], others: Counter[Likeness]) -> Figures:
        """The total of some elements, and of others to which nothing happened in the period."""
        parts = list(map(self._figures_of, eventful))
        for likeness, count in others.items():
            scaled: list[Any] = [count * each for each in astuple(self._uneventful(*likeness))]
            parts.append(Figures(*scaled))
        return combined(parts, self.site_counts())

    def stretches(self, element: ElementHistory) -> Iterator[Span]:
        """The unbroken stretches with a fault of its own open that reach into the period, uncut."""
        if self._start_us == self._end_us:
            return iter(())
        return element.faulty.meeting(self._start_us, self._end_us)

    def outages(self, element: ElementHistory) -> list[Span]:
        """The stretches that begin in the period, and do not lie wholly inside maintenance.

        A fault of the site is part of each element's stretches.
        """
        site_windows = own_windows = self._history.site_windows
        if element.windows:
            adjoining = (site_windows.meeting(start - 1, end + 1) for start, end in element.windows)
            own_windows = Spans(chain(element.windows, *adjoining))
        faulty = element.faulty | self._history.site.faulty
        return [
            (start, end)
            for start, end in faulty.meeting(self._start_us, self._end_us)
            if self._start_us <= start < self._end_us
            and not (site_windows.covers(start, end) or own_windows.covers(start, end))
        ]

    def down(self, element: ElementHistory, faulty: Spans) -> Spans:
        """The part of some faulty time that counts as the element's down time."""
        return (self._clip(faulty) - element.windows) & self._believed(element)

    def down_us(self, element: ElementHistory, faulty: Spans) -> int:
        unplanned = self._clip(faulty) - element.windows
        return unplanned.overlap(self._believed(element))

    def _believed(self, element: ElementHistory) -> Spans:
        """The time outside the site's windows in which an open fault is taken at its word."""
        not_silent = self._coverage(element.sources).not_silent
        if not (element.vouched or self._history.site.vouched):
            return not_silent
        vouched = self._clip(element.vouched | self._history.site.vouched)
        return not_silent | (vouched - self._site_windows)

    def observed(self, sources: frozenset[str]) -> Spans:
        """The time outside the site's windows in which one of some sources was watching."""
        return self._coverage(sources).observed

    def _uneventful_figures(self, sources: frozenset[str], life: Span | None) -> Figures:
        return self._figures_of(ElementHistory(sources, life=life))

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
        site_faulty = self._history.site.faulty
        if not (element.windows or element.disturbed or self._is_site_faulty) and (
            plain := self._plain_figures(element, coverage)
        ):
            return plain
        windows, faulty = (
            self._clip(element.windows),
            self._clip(element.faulty) | self._site_faulty,
        )
        planned_us, up_us = self._site_planned_us, coverage.observed_us
        down_us = degraded_us = 0
        outages = []
        not_up = faulty | windows
        if not_up:
            planned_us += windows.length - windows.overlap(self._site_windows)
            down_us = self.down_us(element, faulty)
            up_us -= not_up.overlap(coverage.observed)
            outages = self.outages(element)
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
            outages=len(outages),
            site_outages=sum(site_faulty.covers(at, at + 1) for at, _ in outages)
            if site_faulty
            else 0,
        )

    def _plain_figures(self, element: ElementHistory, coverage: _Coverage) -> Figures | None:
        """A short cut for the usual element, whose faults all lie in observed time."""
        down_us = outages = 0
        for start, end in self.stretches(element):
            if not coverage.observed.covers(start, end):
                return None
            down_us, outages = down_us + end - start, outages + 1
        known_us = self._site_planned_us + coverage.observed_us
        return Figures(
            planned_s=self._site_planned_us / US_PER_S,
            unknown_s=(self._end_us - self._start_us - known_us) / US_PER_S,
            down_s=down_us / US_PER_S,
            up_s=(coverage.observed_us - down_us) / US_PER_S,
            faults=self._count(element.faults_raised_us),
            disturbances=self._count(element.disturbances_raised_us),
            outages=outages,
        )

    def _coverage_of(self, names: frozenset[str]) -> _Coverage:
        sources = [self._history.sources[name] for name in names]
        observed = self._union(source.observing for source in sources)
        # One source's silence hides nothing while another one is watching.
        silent = self._union(source.silent for source in sources) - observed
        link_lost = self._clip(self._history.link_lost)
        observed, silent = observed - link_lost, silent | link_lost
        unplanned = Spans([(self._start_us, self._end_us)]) - self._site_windows
        observed -= self._site_windows
        return _Coverage(unplanned - silent, observed, observed.length)

    def _union(self, parts: Iterable[Spans]) -> Spans:
        return Spans(span for part in parts for span in self._clip(part))

    def _clip(self, spans: Spans) -> Spans:
        return spans.within(self._start_us, self._end_us)

    def _count(self, instants_us: Sequence[int]) -> int:
        return bisect_left(instants_us, self._end_us) - bisect_left(instants_us, self._start_us)


def totals_over(
    history: AvailabilityInput, names: Iterable[str], parts: Sequence[Span]
) -> list[Figures]:
    """The total of some elements for each of some consecutive periods.

    An element is worked out by itself only for the periods in which something happened to it.
    """
    starts, ends = [start for start, _ in parts], [end for _, end in parts]
    eventful: list[list[ElementHistory]] = [[] for _ in parts]
    alike: Counter[Likeness] = Counter()
    for name in names:
        element = history.elements[name]
        alike[element.sources, element.life] += 1
        if element.is_uneventful:
            continue
        raised = chain(element.faults_raised_us, element.disturbances_raised_us)
        touched = {bisect_right(ends, at) for at in raised}
        # The end is included: a fault of the site that begins there continues the same outage.
        for start, end in chain(element.faulty, element.disturbed, element.windows):
            touched.update(range(bisect_right(ends, start), bisect_right(starts, end)))
        for index in touched - {len(parts)}:
            eventful[index].append(element)
    return [
        AvailabilityCalculation(history, *part).total(
            own, alike - Counter((each.sources, each.life) for each in own)
        )
        for part, own in zip(parts, eventful, strict=True)
    ]
