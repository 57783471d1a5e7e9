from collections.abc import Sequence
from datetime import datetime

from diagnostics import stale
from diagnostics.models import Window
from diagnostics.observation.changes import note_changes
from journal.bulk import digest
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.projection import Projector
from journal.times import parse_instant
from journal.withdrawals import standing_events

PLANNED, CANCELLED = "maintenance.planned", "maintenance.cancelled"


class WindowProjector(Projector):
    name = "windows"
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
        reaches = [(window.start, window.position) for window in planned]
        reaches += [
            (end, each.position) for (_, end), each in zip(ends, cancellations, strict=True)
        ]
        note_changes(site, reaches)
        stale.mark(
            site,
            stale.SURROUNDINGS,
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
    """An export that is imported in another order brings a cancellation before its window."""
    events = (
        standing_events(site)
        .filter(type=CANCELLED, source=DESK_SOURCE, position__lt=before)
        .exclude(position__in=site.projection_failures.values("position"))
    )
    return [(event.data["window"], parse_instant(event.data["from"])) for event in events]
