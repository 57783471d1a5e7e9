"""A site's availability over a period: for each element, for groups of them, and over time."""

from bisect import bisect_left
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from msgspec.structs import replace

from diagnostics.maintenance.book.queries import RecordIndex
from diagnostics.models import Window
from history.elements import CONTACT
from journal import times
from journal.models import Element, Site
from reports.arithmetic import US_PER_S, AvailabilityCalculation, AvailabilityInput, totals_over
from reports.attribution import Attribution
from reports.content import WHOLE_SITE, Cause, ElementLine, LateWindow
from reports.coverage.lives import lives
from reports.coverage.sources import Coverage
from reports.fault_records import recorded_cause
from reports.faults import CountedFault
from reports.figures import Figures, as_judged, combined
from reports.late_windows import late_windows
from reports.loading import Faults, load_history
from reports.periods import Period, from_us, to_us
from reports.routes import RouteAvailability
from reports.targets import targets

# These have states but cannot fail; counting them would only flatter the totals.
NOT_EQUIPMENT = ("route",)


class ElementIdentity(NamedTuple):
    kind: str
    station: str


@dataclass
class Availability:
    site: Site
    period: Period
    history: AvailabilityInput
    identities: dict[str, ElementIdentity]
    faults: Faults
    windows: list[Window]
    coverage: Coverage
    # The elements that were asked for, if not all were.
    chosen: Collection[str] | None = None

    @cached_property
    def calculation(self) -> AvailabilityCalculation:
        return AvailabilityCalculation(self.history, *_span(self.period))

    @cached_property
    def elements(self) -> dict[str, Figures]:
        return self.calculation.figures()

    @cached_property
    def equipment(self) -> list[str]:
        """The elements that totals are made of. A name that was only ever mentioned, as in a
        mistyped command, is not one of them, unless a fault of it was telephoned in."""
        return [
            name
            for name, (kind, _) in self.identities.items()
            for own in [self.history.elements[name]]
            if kind not in NOT_EQUIPMENT and (kind or own.sources or own.vouched)
        ]

    @cached_property
    def total(self) -> Figures:
        parts = (self.elements[name] for name in self.equipment)
        return self._joined(combined(parts, self.calculation.site_counts()), _span(self.period))

    @cached_property
    def target(self) -> float:
        """The site's target or, where elements of one kind were asked for, that kind's."""
        by_kind = targets(self.site)
        kinds = {each.kind for each in self.identities.values()} if self.chosen else set()
        return by_kind.get(kinds.pop() if len(kinds) == 1 else WHOLE_SITE, by_kind[WHOLE_SITE])

    @cached_property
    def unrecorded_s(self) -> float:
        """The part of the period before the site had any equipment, for all of it added up."""
        if self.chosen is not None or not self.equipment:
            return 0
        start_us = to_us(self.period.start)
        each_life = (self.history.elements[name].life for name in self.equipment)
        first_us = min(life[0] if life else start_us for life in each_life)
        return (
            max(min(first_us, self.history.now_us) - start_us, 0) * len(self.equipment) / US_PER_S
        )

    @cached_property
    def judged(self) -> Figures:
        return as_judged(self.total, self.unrecorded_s, self.target)

    @cached_property
    def by_route(self) -> RouteAvailability:
        """All routes or, where some elements were asked for, the routes that need them."""
        corrections = self.coverage.history.corrections
        history = self.history
        if self.chosen is not None and corrections.layouts.periods:
            history = measure(self.site, self.period, from_us(history.now_us)).history
        return RouteAvailability(history, corrections, self.period, self.chosen)

    @cached_property
    def late_windows(self) -> list[LateWindow]:
        """The windows in these figures that were entered after their start."""
        counted = [
            each
            for each in self.windows
            if each.start < self.period.end
            and (each.element == WHOLE_SITE or each.element in self.identities)
        ]
        return late_windows(self.coverage, counted)

    @cached_property
    def total_without_late_windows(self) -> Figures | None:
        if not (late := {each.position for each in self.late_windows}):
            return None
        now = from_us(self.history.now_us)
        return measure(self.site, self.period, now, self.chosen, without_windows=late).total

    @cached_property
    def lines(self) -> list[ElementLine]:
        equipment = set(self.equipment)
        return [
            ElementLine(name, figures, *self.identities[name], in_totals=name in equipment)
            for name, figures in self.elements.items()
        ]

    @cached_property
    def records(self) -> RecordIndex:
        """The fault book's records of these faults, which may reach beyond the period."""
        faults = [each for own in self.faults.values() for each in own]
        start_us = min((each.raised_us for each in faults), default=to_us(self.period.start))
        return RecordIndex(self.site, from_us(start_us), times.LATEST)

    @cached_property
    def attribution(self) -> Attribution:
        return Attribution(self.history, self.period, self.equipment, self.faults, self.records)

    def cause_of(self, fault: CountedFault) -> Cause:
        """A fault's code and text, with what the fault book found."""
        if not self.records.knows(fault.element, fault.code):
            return fault.cause
        cleared_at = None if fault.cleared_us is None else from_us(fault.cleared_us)
        own = self.records.of_fault(fault.element, fault.code, from_us(fault.raised_us), cleared_at)
        return replace(fault.cause, recorded=tuple(map(recorded_cause, own)))

    def totals_over(self, parts: Iterable[Period]) -> list[Figures]:
        """The total for each of some consecutive parts of the period."""
        spans = list(map(_span, parts))
        return list(map(self._joined, totals_over(self.history, self.equipment, spans), spans))

    def _joined(self, total: Figures, span: tuple[int, int]) -> Figures:
        """A total in which the outages that one fault record joins count as one."""
        first, beyond = (bisect_left(self.attribution.repeated_us, at) for at in span)
        return replace(
            total,
            outages=total.outages - (beyond - first),
            repeated_outages=total.repeated_outages + beyond - first,
        )

    def as_json(self) -> dict[str, Any]:
        without = self.total_without_late_windows
        return {
            "site": self.site.code,
            "start": times.format_instant(self.period.start),
            "end": times.format_instant(self.period.end),
            "verdict": self.judged.verdict(self.target),
            "total": self.total.as_json(),
            "total_without_late_windows": without.as_json() if without else None,
            "elements": [line.as_json() for line in self.lines],
            "routes": [line.as_json() for line in self.by_route.lines],
            "parties": [line.as_json(self.total) for line in self.attribution.parties],
        }


def measure(
    site: Site,
    period: Period,
    now: datetime | None = None,
    elements: Collection[str] | None = None,
    *,
    without_windows: Collection[int] = (),
) -> Availability:
    """A site's availability, from the derived tables as they stand.

    `elements` narrows it. `without_windows` leaves out the windows at some positions.
    """
    now, coverage = now or times.now(), Coverage(site)
    known = Element.objects.filter(site=site).exclude(kind=CONTACT)
    if elements is not None:
        known = known.filter(name__in=elements)
    rows = sorted(known.values_list("name", "kind", "station"))
    start_us, end_us = _span(period)
    living = {
        name: life
        for name, life in lives(coverage, [name for name, *_ in rows]).items()
        if max(life[0], start_us) < min(life[1], end_us)
    }
    identities = {
        name: ElementIdentity(kind, station) for name, kind, station in rows if name in living
    }
    planned = Window.objects.filter(site=site).overlapping(period.start, now)
    windows = list(planned.exclude(position__in=without_windows).order_by("start", "id"))
    history, faults = load_history(coverage, period, now, living, windows)
    return Availability(site, period, history, identities, faults, windows, coverage, elements)


def _span(period: Period) -> tuple[int, int]:
    return to_us(period.start), to_us(period.end)
