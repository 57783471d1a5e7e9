"""Maintenance windows: planning and cancelling them, and the table derived from those events."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime

from django.utils.translation import gettext as _

from diagnostics import pending_work
from diagnostics.models import Window
from diagnostics.observation.changes import note_changed_hours
from diagnostics.recording import checked_text, record_all
from history.events import derived_history_of
from history.models import HistoryEvent
from history.projection import Projector
from journal.bulk import digest
from journal.errors import InputError
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import format_instant, parse_instant

PLANNED, CANCELLED = "maintenance.planned", "maintenance.cancelled"

# Each tells whether a report is issued for some time within a span. The reports' layer adds one.
issued_checks: list[Callable[[Site, datetime, datetime], bool]] = []


def is_issued(site: Site, start: datetime, end: datetime) -> bool:
    return any(check(site, start, end) for check in issued_checks)


class WindowProjector(Projector):
    name = "windows"
    # It adds to the changed hours.
    after = ("observation",)
    types = frozenset({PLANNED, CANCELLED})

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        planned = [_window(site, event) for event in events if event.type == PLANNED]
        _replace(site, planned, _cancellations(events), gone=[])

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        gone = [_window(site, event) for event in events if event.type == PLANNED]
        _replace(site, [], _cancellations(events), gone)

    def reset(self, site: Site) -> None:
        Window.objects.filter(site=site).delete()


def _window(site: Site, event: StoredEvent) -> Window:
    end = parse_instant(event.data["to"])
    return Window(
        site=site,
        id=digest(event.source, event.id).hex(),
        element=event.element or "",
        start=parse_instant(event.data["from"]),
        end=end,
        planned_end=end,
        note=str(event.data.get("note") or ""),
        actor=event.actor or "",
        position=event.position,
    )


def _cancellations(events: Iterable[StoredEvent | HistoryEvent]) -> list[tuple[str, datetime]]:
    """The id of each window that these events cancel, and from when."""
    return [
        (event.data["window"], parse_instant(event.data["from"]))
        for event in events
        if event.type == CANCELLED and event.source == DESK_SOURCE
    ]


def _replace(
    site: Site, planned: list[Window], cancelled: list[tuple[str, datetime]], gone: list[Window]
) -> None:
    """Store new windows, drop those that are gone, and work out the ends of all that changed."""
    known = Window.objects.filter(site=site, id__in=[id for id, _ in cancelled])
    windows = {window.id: window for window in [*known, *planned, *gone]}
    for window in windows.values():
        window.end = window.planned_end
    # An export that is imported in another order brings a cancellation before its window.
    for event in derived_history_of(site).events().filter(type=CANCELLED):
        with suppress(KeyError, TypeError, ValueError):
            for id, end in _cancellations([event]):
                window = windows[id]
                window.end = max(window.start, min(window.end, end))
    Window.objects.filter(site=site, id__in=windows).delete()
    dropped = {window.id for window in gone}
    Window.objects.bulk_create(window for id, window in windows.items() if id not in dropped)
    starts = [window.start for window in (*planned, *gone)]
    note_changed_hours(site, [*starts, *(end for _, end in cancelled)])
    spans = {id.encode(): (window.start, window.planned_end) for id, window in windows.items()}
    pending_work.mark(site, pending_work.WINDOWS, spans)


def plan_window(
    site: Site, element: str, start: datetime, end: datetime, *, actor: str, note: str
) -> None:
    """Record a window, ahead or afterwards. Without an element it covers the whole site."""
    if end <= start:
        raise InputError(_("The window must end after it starts."))
    if element and not site.elements.filter(name=element).exists():
        raise InputError(
            _("This site has no element “%(name)s”: pick one from the list, or leave it empty.")
            % {"name": element}
        )
    note = checked_text(note, missing=_("Say what the work is."))
    data = {"from": format_instant(start), "to": format_instant(end), "note": note}
    record_all(site, PLANNED, [(element, data)], actor)


def cancel_window(site: Site, window: Window, since: datetime, *, actor: str) -> None:
    """End a window at `since`. What lies before that still counts as maintenance."""
    if max(since, window.start) < window.end:
        data = {"window": window.id, "from": format_instant(max(since, window.start))}
        record_all(site, CANCELLED, [(window.element, data)], actor)
