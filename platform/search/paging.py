"""Pages of a search. A cursor names an event, so new events never shift a page."""

import re
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _

from history.models import HistoryEvent
from journal.times import EARLIEST, LATEST
from search.filters import InvalidSearchError, Search
from search.matching import events_at
from search.nearest import EventKey
from search.scanning import scan

_CURSOR = re.compile(r"([np])([0-9]{1,18})-([0-9]{1,9})-([0-9]{1,18})(?:-([0-9]{1,18}))?")
_MICROSECOND = timedelta(microseconds=1)


class ResultPage(NamedTuple):
    events: list[HistoryEvent]
    next: str | None
    previous: str | None


def page(
    search: Search, cursor: str | None = None, size: int = 100, *, oldest_first: bool = False
) -> ResultPage:
    """One page. `cursor` is the `next` or `previous` of another of the same search and order."""
    onward, beyond = _read_cursor(cursor) if cursor else (True, None)
    keys = scan(search, size + 1, beyond=beyond, forward=oldest_first == onward)
    has_more, keys = len(keys) > size, keys[:size]
    if not onward:
        keys.reverse()
    has_next, has_previous = (has_more, beyond is not None) if onward else (True, has_more)
    return ResultPage(
        events=_events(search, keys),
        next=_cursor("n", keys[-1]) if keys and has_next else None,
        previous=_cursor("p", keys[0]) if keys and has_previous else None,
    )


def cursor_after(event: HistoryEvent) -> str:
    """The cursor of the page that follows an event, which itself need not match the search."""
    return _cursor("n", EventKey(event.time, event.site_id, event.position, event.part))


def _events(search: Search, keys: Sequence[EventKey]) -> list[HistoryEvent]:
    sites = {site.pk: site for site in search.sites}
    rows = events_at(HistoryEvent.objects.all(), [key[1:3] for key in keys]).order_by("overlaid")
    # A copy comes last, so it stands in where its time is the same. One just corrected drops out.
    found = {(each.time, each.site_id, each.position, each.part): each for each in rows}
    events = [found[key] for key in keys if key in found]
    for event in events:
        event.site = sites[event.site_id]
    return events


def _cursor(way: str, key: EventKey) -> str:
    return f"{way}{(key.time - EARLIEST) // _MICROSECOND}-{key.site_id}-{key.position}" + (
        f"-{key.part}" if key.part else ""
    )


def _read_cursor(cursor: str) -> tuple[bool, EventKey]:
    found = _CURSOR.fullmatch(cursor)
    if not found or (since := int(found[2]) * _MICROSECOND) > LATEST - EARLIEST:
        raise InvalidSearchError("cursor", _("This link is damaged: start from the first page."))
    return found[1] == "n", EventKey(
        EARLIEST + since, int(found[3]), int(found[4]), int(found[5] or 0)
    )
