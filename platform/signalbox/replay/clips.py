"""Chooses the stretch of history that a player holds at a time."""

from datetime import datetime, timedelta
from typing import NamedTuple, cast

from django.db.models import BooleanField, ExpressionWrapper, Q, QuerySet
from django.db.models.lookups import Exact

from history.events import history_of, standing_events
from history.models import HistoryEvent
from history.wiring import CONTACT_CHANGED
from journal import times
from journal.bulk import execute
from journal.events import BACKGROUND_TYPES, DESK_SOURCE
from journal.expressions import DataText
from journal.models import Site
from journal.times import MILLISECOND
from signalbox.replay.state import TIME_ORDER

# The finest time that the journal keeps.
TICK = timedelta(microseconds=1)

_EVENTS_BEFORE = 100
_EVENTS_AFTER = 300
# A quiet site may have months of heartbeats between two events worth showing.
_ROWS_SEARCHED = 5_000
# Of the background events, only a crossing's warning time is shown.
_SHOWN = ~Q(type__in=BACKGROUND_TYPES) | Q(
    Exact(DataText("quantity"), "warning_time"), type="measurement.taken"
)


class Clip(NamedTuple):
    """A stretch of history in whole milliseconds, from that of `start` to that of `end`, so that no
    tie is split.
    """

    start: datetime
    end: datetime
    has_earlier: bool = False
    has_later: bool = False


def whole_ms(time: datetime) -> datetime:
    return time.replace(microsecond=time.microsecond // 1000 * 1000)


def last_of_ms(time: datetime) -> datetime:
    return whole_ms(time) + MILLISECOND - TICK


def clip_around(site: Site, time: datetime) -> Clip:
    """The clip with a fixed number of events on either side of a time, however far apart they are,
    so that stepping always advances.
    """
    events = standing_events(site)
    time = whole_ms(time)
    start = _reach(events.filter(time__lt=time), "-time", _EVENTS_BEFORE)
    end = _reach(events.filter(time__gt=last_of_ms(time)), "time", _EVENTS_AFTER)
    first, last = (start, end) if start and end else extent(site)
    return Clip(
        start=whole_ms(start or min(time, first - MILLISECOND)),
        end=whole_ms(end or max(time, last)),
        has_earlier=start is not None,
        has_later=end is not None,
    )


def clip_from(site: Site, start: datetime, end: datetime, most_events: int) -> Clip:
    """The clip of a period, or of as much of its beginning as holds `most_events`."""
    whole = Clip(whole_ms(start), whole_ms(end))
    beyond = events_on(site, whole).values_list("time", flat=True)[most_events : most_events + 1]
    return Clip(whole.start, whole_ms(beyond[0]), has_later=True) if beyond else whole


def extent(site: Site) -> tuple[datetime, datetime]:
    """The span of a site's history: from the first event to now, or to the last event if a sender's
    clock ran ahead.
    """
    now = times.now()
    instants = standing_events(site).order_by("time").values_list("time", flat=True)
    return min(instants.first() or now, now), max(instants.last() or now, now)


def last_event_time(site: Site) -> datetime:
    """The time of the last event worth showing, or as far back as one is searched for."""
    now = times.now()
    past = standing_events(site).filter(time__lte=now).exclude(source=DESK_SOURCE)
    return _reach(past, "-time", 0) or now


def shown_events(site: Site) -> QuerySet[HistoryEvent]:
    """The events that replay and the panel list. A wired contact is told by what it means."""
    history = history_of(site)
    shown, wired = history.events().filter(_SHOWN), history.corrections.outputs_by_contact
    return shown.exclude(type=CONTACT_CHANGED, element__in=list(wired)) if wired else shown


def events_on(site: Site, clip: Clip) -> QuerySet[HistoryEvent]:
    within = shown_events(site).filter(time__range=(clip.start, last_of_ms(clip.end)))
    return within.order_by(*TIME_ORDER)


def _reach(events: QuerySet[HistoryEvent], order: str, count: int) -> datetime | None:
    """How far `count` events go in one direction. None if the history ends before that."""
    searched = events.order_by(order)[: _ROWS_SEARCHED + 1]
    marked = searched.values_list("time", ExpressionWrapper(_SHOWN, BooleanField()))
    inner, values = marked.query.sql_with_params()
    shown = f"SELECT time FROM ({inner}) AS searched (time, shown) WHERE shown OFFSET %s LIMIT 1"
    if found := execute(shown, [*values, count]):
        return cast(datetime, found[0][0])
    return next(iter(searched.values_list("time", flat=True)[_ROWS_SEARCHED:]), None)
