"""Maintenance windows: planning and cancelling them, and the table derived from those events."""

from collections.abc import Sequence
from datetime import datetime

from django.utils.translation import gettext as _

from diagnostics import pending_work
from diagnostics.models import Window
from diagnostics.observation.changes import note_changed_hours
from diagnostics.recording import checked_text, record_all
from journal.bulk import digest
from journal.errors import InputError
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.projection import Projector
from journal.times import format_instant, parse_instant
from journal.withdrawals import standing_events

PLANNED, CANCELLED = "maintenance.planned", "maintenance.cancelled"


class WindowProjector(Projector):
    name = "windows"
    # It adds to the changed hours.
    after = ("observation",)
    types = frozenset({PLANNED, CANCELLED})

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        cancellations = [e for e in events if e.type == CANCELLED and e.source == DESK_SOURCE]
        ends = [
            (event.data["window"], parse_instant(event.data["from"])) for event in cancellations
        ]
        known = Window.objects.filter(site=site, id__in=[id for id, _ in ends])
        planned = [_window(site, event) for event in events if event.type == PLANNED]
        windows = {window.id: window for window in [*known, *planned]}
        for id, end in [*ends, *_earlier_cancellations(site, events[0].position)]:
            if window := windows.get(id):
                window.end = max(window.start, min(window.end, end))
        Window.objects.filter(site=site, id__in=windows).delete()
        Window.objects.bulk_create(windows.values())
        effects = [(window.start, window.position) for window in planned]
        effects += [
            (end, each.position) for (_, end), each in zip(ends, cancellations, strict=True)
        ]
        note_changed_hours(site, effects)
        pending_work.mark(
            site,
            pending_work.WINDOWS,
            {id.encode(): (window.start, window.planned_end) for id, window in windows.items()},
        )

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


def _earlier_cancellations(site: Site, before: int) -> list[tuple[str, datetime]]:
    """The cancellations stored before a position.

    An export that is imported in another order brings a cancellation before its window.
    """
    events = (
        standing_events(site)
        .filter(type=CANCELLED, source=DESK_SOURCE, position__lt=before)
        .exclude(position__in=site.projection_failures.values("position"))
    )
    return [(event.data["window"], parse_instant(event.data["from"])) for event in events]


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
