"""What led to an event, and what came of it."""

from journal.ids import find_stored
from journal.models import Event

# The journal's writers keep what follows from an event this close behind it.
_FOLLOWERS_WITHIN = 1_000


def cause_of(event: Event) -> Event | None:
    return find_stored(event.site, event.source, event.cause) if event.cause else None


def followers_of(event: Event) -> list[Event]:
    nearby = (event.position + 1, event.position + _FOLLOWERS_WITHIN)
    events = Event.objects.filter(site=event.site_id, position__range=nearby)
    return list(events.filter(source=event.source, cause=event.id).order_by("position"))
