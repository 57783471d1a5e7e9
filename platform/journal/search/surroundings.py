"""What led to an event, and what came of it."""

from django.db import connection

from journal.models import Event

# The journal's writers keep what follows from an event this close behind it.
_FOLLOWERS_WITHIN = 1_000


def cause_of(event: Event) -> Event | None:
    if event.cause is None:
        return None
    with connection.cursor() as cursor:
        # An id may have been withdrawn and used again; the nearest use is the one meant.
        cursor.execute(
            "SELECT position FROM journal_event WHERE site_id::bigint = %s AND source = %s"
            " AND id = %s ORDER BY abs(position - %s) LIMIT 1",
            [event.site_id, event.source, event.cause, event.position],
        )
        found = cursor.fetchone()
    return Event.objects.get(site=event.site_id, position=found[0]) if found else None


def followers_of(event: Event) -> list[Event]:
    nearby = (event.position + 1, event.position + _FOLLOWERS_WITHIN)
    events = Event.objects.filter(site=event.site_id, position__range=nearby)
    return list(events.filter(source=event.source, cause=event.id).order_by("position"))
