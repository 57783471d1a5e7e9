"""What somebody asks about availability: a period, and perhaps only some of the elements."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from django.utils.translation import gettext as _

from journal.errors import InputError
from journal.models import Element, Site
from presentation.typed_time import TypedTime
from reports.availability import Availability, measure
from reports.periods import ONE_DAY, Period, local_day
from search.filters import parse_search

# In a query string, the group of elements that have no kind, or no station.
UNNAMED = "-"
NARROWING = {"kind": "kind", "station": "station", "element": "name"}


@dataclass(frozen=True)
class AvailabilityQuery:
    site: Site
    period: Period
    given: dict[str, str]

    @property
    def narrowed(self) -> bool:
        return not self.given.keys().isdisjoint(NARROWING)

    def measure(self, now: datetime) -> Availability:
        if not self.narrowed:
            return measure(self.site, self.period, now)
        elements = Element.objects.filter(site=self.site)
        for parameter, column in NARROWING.items():
            if (value := self.given.get(parameter)) is not None:
                unnamed = value == UNNAMED and parameter != "element"
                spellings = [""] if unnamed else [value, value.strip()]
                elements = elements.filter(**{f"{column}__in": spellings})
        names = list(elements.values_list("name", flat=True))
        if not names:
            asked = ", ".join(self.given[each] for each in NARROWING if each in self.given)
            raise InputError(_("No element of this site matches “%(asked)s”.") % {"asked": asked})
        return measure(self.site, self.period, now, names)


def parse_availability_query(site: Site, parameters: Mapping[str, str | None]) -> AvailabilityQuery:
    """The query that the parameters ask. `from` and `to` are read as the search reads them."""
    asked = {name: parameters.get(name) for name in ("from", "to", *NARROWING)}
    search = parse_search(asked, [site])
    if search.start is None or search.end is None:
        raise InputError(_("Give both the first and the last day, such as 2026-12-20."))
    start = _extent(site, search.start).start
    end = _extent(site, search.end).end
    if end <= start:
        raise InputError(_("The period ends before it begins."))
    given = {name: values[0] for name, values in search.given.items()}
    return AvailabilityQuery(site, Period(start, end), given)


def _extent(site: Site, typed: TypedTime) -> Period:
    if typed.clock is not None or typed.offset is not None:
        return Period(typed.start(site.zone), typed.end(site.zone))
    # Where the clocks change at midnight, a search lets its days overlap. Figures must not.
    day = local_day(site.zone, typed.start(site.zone) + ONE_DAY / 2)
    return Period.of_days(site.zone, day, day)
