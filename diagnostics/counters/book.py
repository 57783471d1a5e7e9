"""The counter book: what each counter read at both ends of a period, and every use between."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext as _

from diagnostics.models import Counter, CounterUse
from diagnostics.models.counters import AUTOMATIC
from history.events import standing_events
from history.models import HistoryEvent
from journal.audit import record
from journal.events import DESK_SOURCE
from journal.models import Site
from journal.times import format_instant, parse_instant
from presentation.wording.vocabulary import counter_name

EXPLAINED = "counter.explained"


@dataclass(frozen=True)
class BookUse:
    """One use of a counter, with the name and reason that a signaller may have added."""

    position: int
    time: datetime
    element: str
    counter: str
    value: int
    actor: str
    note: str
    # The wiring counted it from a contact, so its value is not the equipment's.
    derived: bool
    # The value before it, if the equipment gave both.
    previous: int | None
    # Whether it came without a name or without a reason, which a signaller may then give.
    is_incomplete: bool
    explained_by: str

    @property
    def key(self) -> str:
        return f"{self.position}/{self.counter}/{self.element}"

    @property
    def irregularity(self) -> str:
        """What is odd about its value, in words. Empty if it is one above the last."""
        if self.previous is None or self.value == self.previous + 1:
            return ""
        if self.value == self.previous:
            return _("Value repeated")
        if self.value < self.previous:
            return _("Went back from %(value)s") % {"value": self.previous}
        first, last = self.previous + 1, self.value - 1
        return _("Skipped: %(values)s") % {"values": first if first == last else f"{first}–{last}"}

    @property
    def remarks(self) -> list[str]:
        """What in it does not come from the equipment."""
        remarks = [_("Derived from a contact")] if self.derived else []
        if self.explained_by:
            remarks.append(_("Entered by %(user)s") % {"user": self.explained_by})
        return remarks


@dataclass(frozen=True)
class BookEntry:
    element: str
    counter: str
    opening: int
    closing: int
    uses: list[BookUse]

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

    @property
    def irregularity(self) -> str:
        """What is odd about its values, in words. A skip and a repeat can cancel out."""
        if self.unaccounted:
            return _("Differs from its uses by %(steps)s") % {"steps": self.unaccounted}
        return _("Values skipped or repeated") if any(use.irregularity for use in self.uses) else ""


def counter_book(site: Site, start: datetime, end: datetime) -> list[BookEntry]:
    """Every counter that had been used by the end of the period, by element and name."""
    uses: dict[tuple[str, str], list[BookUse]] = defaultdict(list)
    before, explanations = _last_values(site, time__lt=start), _explanations(site)
    within = CounterUse.objects.filter(site=site, time__gte=start, time__lt=end)
    for use in within.order_by("time", "value", "position"):
        name = use.element, use.counter
        own = uses[name]
        previous = own[-1].value if own else before.get(name)
        is_comparable = not use.derived and not (own and own[-1].derived)
        added = explanations.get((*name, use.position)) or explanations.get(
            (*name, use.time, use.value)
        )
        own.append(_book_use(use, previous if is_comparable else None, added))
    # A counter in a relay room does not start from zero on the day that recording starts.
    openings = {name: own[0].value - 1 for name, own in uses.items()}
    openings |= before
    return [
        BookEntry(*name, opening, uses[name][-1].value if uses[name] else opening, uses[name])
        for name, opening in sorted(openings.items())
    ]


def explain(site: Site, use: BookUse, *, person: str, reason: str, actor: str) -> None:
    """Record who made a use that a logger reported, and why. A later entry replaces this one."""
    data = {"counter": use.counter, "value": use.value, "position": use.position}
    data |= {"at": format_instant(use.time), "person": person, "note": reason}
    record(site, EXPLAINED, data, actor=actor, element=use.element or None)


def _explanations(site: Site) -> dict[tuple[object, ...], HistoryEvent]:
    """The latest for each use, under two keys.

    A use keeps its position when its clock is corrected, and its time when it is imported again.
    """
    found: dict[tuple[object, ...], HistoryEvent] = {}
    for event in (
        standing_events(site).filter(type=EXPLAINED, source=DESK_SOURCE).order_by("position")
    ):
        data = event.data
        # An administrator can import anything under this type.
        with suppress(KeyError, TypeError, ValueError):
            name = event.element or "", data["counter"]
            found[*name, data["position"]] = event
            found[*name, parse_instant(data["at"]), data["value"]] = event
    return found


def _book_use(use: CounterUse, previous: int | None, added: HistoryEvent | None) -> BookUse:
    given = added.data if added else {}
    return BookUse(
        position=use.position,
        time=use.time,
        element=use.element,
        counter=use.counter,
        value=use.value,
        actor=use.actor or str(given.get("person", "")),
        note="; ".join(filter(None, [use.note, str(given.get("note", ""))])),
        derived=use.derived,
        previous=previous,
        is_incomplete=use.emergency and not (use.actor and use.note),
        explained_by=(added.actor or "") if added else "",
    )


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
