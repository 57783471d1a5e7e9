"""The counter book: what each counter read at both ends of a period, and every use between."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from django.db.models import OuterRef, Subquery

from diagnostics.models import Counter, CounterUse
from diagnostics.models.counters import AUTOMATIC
from journal.models import Site
from presentation.wording.vocabulary import counter_name


@dataclass(frozen=True)
class BookEntry:
    element: str
    counter: str
    opening: int
    closing: int
    uses: list[CounterUse]

    @property
    def emergency(self) -> bool:
        return self.counter not in AUTOMATIC

    @property
    def label(self) -> str:
        return counter_name(self.counter)

    @property
    def unaccounted(self) -> int:
        """Steps of the counter that no event explains; negative if it stood still or went back."""
        return self.closing - self.opening - len(self.uses)


def counter_book(site: Site, start: datetime, end: datetime) -> list[BookEntry]:
    """Every counter that had been used by the end of the period, by element and name."""
    uses = defaultdict(list)
    within = CounterUse.objects.filter(site=site, time__gte=start, time__lt=end)
    for use in within.order_by("time", "value"):
        uses[use.element, use.counter].append(use)
    # A counter in a relay room does not start from zero on the day that recording starts.
    openings = {name: own[0].value - 1 for name, own in uses.items()}
    openings |= _last_values(site, time__lt=start)
    return [
        BookEntry(*name, opening, uses[name][-1].value if uses[name] else opening, uses[name])
        for name, opening in sorted(openings.items())
    ]


def current_values(site: Site, now: datetime) -> dict[tuple[str, str], int]:
    """The reading of each counter, by element and counter name."""
    return _last_values(site, time__lte=now)


def _last_values(site: Site, **bound: datetime) -> dict[tuple[str, str], int]:
    uses = CounterUse.objects.filter(
        site=site, element=OuterRef("element"), counter=OuterRef("name"), **bound
    )
    counters = Counter.objects.filter(site=site).annotate(
        value=Subquery(uses.order_by("-time", "-value").values("value")[:1])
    )
    rows = counters.order_by("element", "name").values_list("element", "name", "value")
    return {(element, name): value for element, name, value in rows if value is not None}
