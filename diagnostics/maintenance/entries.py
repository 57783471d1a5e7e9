"""Writes maintenance entries into the journal.

A numbered entry's event has an id made of its number and revision. So the journal itself refuses
a number that is taken, and a second correction of the same revision.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import TypeVar

import msgspec
from django.db.models import Max
from django.utils.translation import gettext as _
from msgspec.structs import replace

from diagnostics.maintenance import events
from diagnostics.maintenance.models import Entry
from diagnostics.recording import record_events
from history.elements import CONTACT
from history.events import history_of
from journal import times
from journal.audit import desk_event
from journal.errors import ConflictError, InputError
from journal.events import DESK_SOURCE, NewEvent
from journal.ids import find_stored
from journal.locks import wait_for_lock
from journal.models import Site
from presentation.folding import fold

T = TypeVar("T")

# A typed "now" may be a little ahead of the server's clock.
_LEEWAY = timedelta(minutes=2)
_TYPES = {shape: type for type, shape in events.SHAPES.items()}


class Batch:
    """Entries that one person signs together. They are stored all or none."""

    def __init__(self, site: Site, actor: str) -> None:
        self.site, self.actor, self.now = site, actor, times.now()
        self.events: list[NewEvent] = []
        self._next: dict[str, int] = {}

    def take_number(self, type: str) -> int:
        """The next number that no entry has ever had, a withdrawn one included."""
        if type not in self._next:
            known = Entry.objects.filter(site=self.site, type=type).aggregate(last=Max("number"))
            self._next[type] = (known["last"] or 0) + 1
        while find_stored(self.site, DESK_SOURCE, _event_id(type, self._next[type], 1)):
            self._next[type] += 1
        self._next[type] += 1
        return self._next[type] - 1

    def add(self, element: str, data: events.Data, time: datetime | None = None) -> None:
        """Add an event as it is. A numbered one must have its number and revision."""
        type = _TYPES[data.__class__]
        event = desk_event(
            type, msgspec.to_builtins(data), time or self.now, self.actor, element or None
        )
        if isinstance(data, events.NumberedData):
            event = replace(event, id=_event_id(type, data.number, data.revision))
        self.events.append(event)

    def new(self, element: str, data: events.NumberedData) -> int:
        """Add a new numbered entry, and return its number."""
        number = self.take_number(_TYPES[data.__class__])
        self.add(element, replace(data, number=number, revision=1))
        return number

    def revise(self, entry: Entry, data: events.NumberedData, element: str | None = None) -> None:
        """Add the revision that follows an entry."""
        if element is None or element == entry.element:
            # Under the name that it was recorded with, so that undoing an alias takes it back.
            first = find_stored(self.site, DESK_SOURCE, entry.event_id)
            element = (first.element or "") if first else entry.element
        self.add(element, replace(data, number=entry.number, revision=entry.revision + 1))


def sign(site: Site, actor: str, fill: Callable[[Batch], T]) -> T:
    """Have `fill` make a batch, store that, and return what `fill` did."""
    with wait_for_lock(f"maintenance {site.pk}"):
        batch = Batch(site, actor)
        answer = fill(batch)
        try:
            record_events(site, batch.events)
        except ConflictError:
            raise changed_meanwhile() from None
    return answer


def changed_meanwhile() -> InputError:
    return InputError(_("Somebody has changed this meanwhile: open it again, and look."))


def today(site: Site) -> date:
    return times.now().astimezone(site.zone).date()


def known_element(site: Site, typed: str) -> str:
    """The element that a person means. Case and script do not matter where they leave no doubt."""
    name = history_of(site).corrections.name_of(typed)
    if site.elements.filter(name=name).exists():
        return name
    alike = [each for each in element_names(site) if fold(each) == fold(name)]
    if len(alike) == 1:
        return alike[0]
    raise InputError(_("This site has no element “%(name)s”.") % {"name": typed[:80]})


def element_names(site: Site) -> list[str]:
    """The names to offer. A relay can still be typed."""
    equipment = site.elements.exclude(kind__in=(CONTACT, "route")).order_by("name")
    return list(equipment.values_list("name", flat=True))


def check_past(instants: Sequence[datetime | None]) -> None:
    if any(each and each > times.now() + _LEEWAY for each in instants):
        raise InputError(_("That time lies in the future."))


def _event_id(type: str, number: int, revision: int) -> str:
    return f"{events.key_of(type, number)}-{revision}"
