"""Registers each element when it is first seen."""

from collections.abc import Sequence

import msgspec

from journal.bulk import columns_of, execute
from journal.events import StoredEvent
from journal.models import Element, Site
from journal.projection import Projector

LAYOUT_LOADED = "layout.loaded"

_UNKNOWN = "", ""


class ListedElement(msgspec.Struct):
    """An entry of `elements` in a layout.loaded event."""

    name: str
    kind: str
    station: str = ""


class ElementProjector(Projector):
    name = "elements"

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        seen, listed = _seen(events), _listed(events)
        if not (seen or listed):
            return
        rows = execute(
            "SELECT name, kind, station FROM journal_element WHERE site_id = %s AND name = ANY(%s)",
            [site.pk, [*seen, *(each.name for each in listed)]],
        )
        before = {name: (kind, station) for name, kind, station in rows}
        after = dict(before)
        # A layout has the last word; an event only fills in a kind that nobody knew.
        for name, kind in seen.items():
            known_kind, station = after.get(name, _UNKNOWN)
            after[name] = known_kind or kind, station
        for each in listed:
            after[each.name] = each.kind or after.get(each.name, _UNKNOWN)[0], each.station
        if changed := [(name, *now) for name, now in after.items() if now != before.get(name)]:
            execute(
                "INSERT INTO journal_element (site_id, name, kind, station)"
                " SELECT %s, * FROM unnest(%s::text[], %s::text[], %s::text[])"
                " ON CONFLICT (site_id, name)"
                " DO UPDATE SET kind = excluded.kind, station = excluded.station",
                [site.pk, *columns_of(changed)],
            )

    def reset(self, site: Site) -> None:
        Element.objects.filter(site=site).delete()


def _seen(events: Sequence[StoredEvent]) -> dict[str, str]:
    """Each element that the events are about, and the kind that its first state event gives it."""
    kinds: dict[str, str] = {}
    for name, type in {(event.element, event.type): None for event in events}:
        if name is not None and type != LAYOUT_LOADED:
            kind, _, what = type.partition(".")
            kinds[name] = kinds.get(name) or (kind if what == "changed" else "")
    return kinds


def _listed(events: Sequence[StoredEvent]) -> list[ListedElement]:
    lists = [event.data.get("elements", []) for event in events if event.type == LAYOUT_LOADED]
    return [each for own in lists for each in msgspec.convert(own, list[ListedElement])]
