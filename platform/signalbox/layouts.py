"""A site's layouts, which are events: old history keeps the layout of its day."""

from datetime import datetime
from functools import lru_cache
from typing import Any

import msgspec
from django.db import transaction

from history.elements import LAYOUT_LOADED
from interlocking.layout.model import Layout
from interlocking.table.derive import derive_table, element_kinds, element_stations
from journal import times
from journal.append import append
from journal.audit import desk_event
from journal.errors import InputError
from journal.events import DESK_SOURCE
from journal.models import Event, Site
from journal.withdrawals import standing_events
from signalbox.runtime import lease


def layout_at(site: Site, time: datetime | None = None) -> Layout | None:
    """The layout in force at a time, or now. The first one also stands for all time before it."""
    loads = standing_events(site).filter(type=LAYOUT_LOADED, source=DESK_SOURCE)
    keys = loads.values_list("position", "hash")
    in_force = keys.filter(time__lte=time) if time else keys
    key = (
        in_force.order_by("-time", "-position").first() or keys.order_by("time", "position").first()
    )
    return _stored_layout(site.pk, key[0], bytes(key[1])) if key else None


def load_layout_into(
    site: Site, layout: Layout, *, actor: str | None = None, time: datetime | None = None
) -> bool:
    """Record a new layout for the site.

    Returns False, and records nothing, if it has this very layout already.
    """
    with transaction.atomic():
        # From here on the runtime can record nothing, so no route can be locked unseen.
        lease.lock(site)
        current = layout_at(site)
        if current and current.to_document() == layout.to_document():
            return False
        if current and (locked := _locked_routes(site, current)):
            raise InputError(
                f"the layout of {site.code} cannot change while routes are locked:"
                f" release {', '.join(locked)} first"
            )
        data = {"layout": layout.to_document(), "elements": _listed_elements(layout)}
        append(site, [desk_event(LAYOUT_LOADED, data, time or times.now(), actor)])
        lease.revoke(site)
    return True


@lru_cache(maxsize=64)
def _stored_layout(site_id: int, position: int, _hash: bytes) -> Layout | None:
    document = Event.objects.get(site_id=site_id, position=position).data.get("layout")
    try:
        return Layout.from_document(document) if isinstance(document, dict) else None
    except msgspec.ValidationError:
        # Imported from a newer Lineside. The site then works like one without a layout.
        return None


def _listed_elements(layout: Layout) -> list[dict[str, Any]]:
    stations = element_stations(layout)
    return [
        {"name": name, "kind": kind, "station": stations.get(name, "")}
        for name, kind in element_kinds(layout).items()
    ]


def _locked_routes(site: Site, layout: Layout) -> list[str]:
    # The suffix is what leads to the index of states.
    changes = standing_events(site).filter(type__endswith=".changed", type="route.changed")
    # The runtime stores in order, even when the system clock steps back. A logger may not.
    newest_first = ["-position"] if site.simulated else ["-time", "-position"]
    latest = (
        changes.filter(element=name).order_by(*newest_first).first()
        for name in derive_table(layout).routes
    )
    return [str(event.element) for event in latest if event and event.data["state"] != "free"]
