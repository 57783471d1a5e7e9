"""Registers each element when it is first seen."""

from collections.abc import Iterator, Sequence

import msgspec

from journal.events import StoredEvent
from journal.models import Element, Site
from journal.projection import Projector

LAYOUT_LOADED = "layout.loaded"


class ListedElement(msgspec.Struct):
    """An entry of `elements` in a layout.loaded event."""

    name: str
    kind: str
    station: str = ""


class ElementProjector(Projector):
    name = "elements"

    def wants(self, event: StoredEvent) -> bool:
        return event.element is not None or event.type == LAYOUT_LOADED

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        sightings = [sighting for event in events for sighting in _sightings(event)]
        stored = Element.objects.filter(site=site, name__in={name for name, _, _ in sightings})
        before = {row[0]: row[1:] for row in stored.values_list("name", "kind", "station")}
        after = dict(before)
        for name, kind, station in sightings:
            known_kind, known_station = after.get(name, ("", ""))
            # A layout has the last word; an event only fills in a kind that nobody knew.
            listed = station is not None
            after[name] = (kind, station or "") if listed else (known_kind or kind, known_station)
        Element.objects.bulk_create(
            [
                Element(site=site, name=name, kind=kind, station=station)
                for name, (kind, station) in after.items()
                if before.get(name) != (kind, station)
            ],
            update_conflicts=True,
            unique_fields=["site", "name"],
            update_fields=["kind", "station"],
        )

    def reset(self, site: Site) -> None:
        Element.objects.filter(site=site).delete()


def _sightings(event: StoredEvent) -> Iterator[tuple[str, str, str | None]]:
    if event.type == LAYOUT_LOADED:
        for listed in msgspec.convert(event.data.get("elements", []), list[ListedElement]):
            yield listed.name, listed.kind, listed.station
    elif event.element is not None:
        kind, _, what = event.type.partition(".")
        yield event.element, kind if what == "changed" else "", None
