"""A site's availability over a period: for each element, for groups of them, and over time."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from history.elements import CONTACT
from journal import times
from journal.models import Element, Site
from reports.arithmetic import AvailabilityCalculation, AvailabilityInput
from reports.content import ElementLine
from reports.figures import Figures, combined
from reports.loading import load_history, stated_lives
from reports.periods import Period, to_us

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

    @cached_property
    def calculation(self) -> AvailabilityCalculation:
        return self._calculate(self.period)

    @cached_property
    def elements(self) -> dict[str, Figures]:
        return self.calculation.figures()

    @cached_property
    def equipment(self) -> list[str]:
        """The elements that totals are made of. A name that was only ever mentioned, as in a
        mistyped command, is not one of them."""
        return [
            name
            for name, (kind, _) in self.identities.items()
            if kind not in NOT_EQUIPMENT and (kind or self.history.elements[name].sources)
        ]

    @cached_property
    def total(self) -> Figures:
        return combined(self.elements[name] for name in self.equipment)

    @cached_property
    def lines(self) -> list[ElementLine]:
        equipment = set(self.equipment)
        return [
            ElementLine(name, figures, *self.identities[name], in_totals=name in equipment)
            for name, figures in self.elements.items()
        ]

    def totals_over(self, parts: Iterable[Period]) -> list[Figures]:
        """The total for each of some parts of the period."""
        figures = (self._calculate(part).figures() for part in parts)
        return [combined(each[name] for name in self.equipment) for each in figures]

    def as_json(self) -> dict[str, Any]:
        return {
            "site": self.site.code,
            "start": times.format_instant(self.period.start),
            "end": times.format_instant(self.period.end),
            "total": self.total.as_json(),
            "elements": [line.as_json() for line in self.lines],
        }

    def _calculate(self, period: Period) -> AvailabilityCalculation:
        return AvailabilityCalculation(self.history, to_us(period.start), to_us(period.end))


def measure(
    site: Site,
    period: Period,
    now: datetime | None = None,
    elements: Collection[str] | None = None,
) -> Availability:
    """A site's availability, from the derived tables as they stand. `elements` narrows it."""
    known = Element.objects.filter(site=site).exclude(kind=CONTACT)
    if elements is not None:
        known = known.filter(name__in=elements)
    rows = sorted(known.values_list("name", "kind", "station"))
    lives, start_us, end_us = stated_lives(site), to_us(period.start), to_us(period.end)
    identities = {
        name: ElementIdentity(kind, station)
        for name, kind, station in rows
        if name not in lives or (lives[name][0] < end_us and start_us < lives[name][1])
    }
    history = load_history(site, period, now or times.now(), identities, lives)
    return Availability(site, period, history, identities)
