"""What led to an event, and what came of it."""

from history.events import event_with_id, standing_events
from history.models import HistoryEvent

# The journal's writers keep what follows from an event this close behind it.
_FOLLOWERS_WITHIN = 1_000


def cause_of(event: HistoryEvent) -> HistoryEvent | None:
    return event_with_id(event.site, event.source, event.cause) if event.cause else None


def followers_of(event: HistoryEvent) -> list[HistoryEvent]:
    """The events that name it as their cause, as those that the wiring derives from it do."""
    if event.is_derived:
        return []
    nearby = (event.position, event.position + _FOLLOWERS_WITHIN)
    events = standing_events(event.site).filter(position__range=nearby)
    following = events.filter(source=event.source, cause=event.id).exclude(
        position=event.position, part=0
    )
    return list(following.order_by("position", "time", "element"))
