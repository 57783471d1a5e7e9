"""Giving a site another layout, without pulling it from under a train."""

from datetime import datetime
from typing import Any

from django.db import transaction

from history.correcting import Period, correction_event, next_time, period_data
from history.events import standing_events
from history.layouts import layout_at
from interlocking.layout.learning.railway import stand_ins
from interlocking.layout.model import Layout
from interlocking.table.derive import derive_table, element_kinds, element_stations
from journal import times
from journal.append import append
from journal.audit import desk_event
from journal.errors import InputError
from journal.events import LAYOUT_LOADED, NewEvent
from journal.models import Site
from signalbox.runtime import lease


def load_layout_into(
    site: Site,
    layout: Layout,
    *,
    actor: str | None = None,
    time: datetime | None = None,
    reason: str = "",
) -> bool:
    """Record a site's layout from now on.

    Returns False, and records nothing, if the site has this very layout already.
    """
    with transaction.atomic():
        # From here on the runtime can record nothing, so no route can be locked unseen.
        lease.lock(site)
        current = layout_at(site)
        if current and current.to_document() == layout.to_document():
            return False
        if current:
            require_no_locked_route(site, current)
        append(site, [layout_event(site, layout, actor, None, reason, time)])
        lease.revoke(site)
    return True


def require_no_locked_route(site: Site, current: Layout) -> None:
    if locked := _locked(site, current):
        raise InputError(
            f"the layout of {site.code} cannot change while routes are locked:"
            f" release {', '.join(locked)} first"
        )


def layout_event(
    site: Site,
    layout: Layout,
    actor: str | None,
    period: Period | None = None,
    reason: str = "",
    time: datetime | None = None,
) -> NewEvent:
    """The event that loads a layout from now on or, as a correction, for a period."""
    data: dict[str, Any] = {"layout": layout.to_document(), "elements": _listed_elements(layout)}
    if period is None:
        return desk_event(
            LAYOUT_LOADED,
            data | ({"reason": reason} if reason else {}),
            time or next_time(site),
            actor,
        )
    if site.simulated:
        raise InputError(
            f"site {site.code!r} is simulated, so its past ran on the layouts that it had:"
            " load this one from now on"
        )
    data |= period_data(period._replace(start=period.start or times.EARLIEST))
    return correction_event(site, LAYOUT_LOADED, data, actor=actor, reason=reason)


def _listed_elements(layout: Layout) -> list[dict[str, Any]]:
    # A stand-in is no equipment. As an element it would count in every figure as not observed.
    stations, invented = element_stations(layout), stand_ins(layout)
    return [
        {"name": name, "kind": kind, "station": stations.get(name, "")}
        for name, kind in element_kinds(layout).items()
        if name not in invented
    ]


def _locked(site: Site, layout: Layout) -> list[str]:
    """The routes that are not free."""
    # The suffix is what leads to the index of states.
    changes = standing_events(site).filter(type__endswith=".changed", type="route.changed")
    # The runtime stores in order, even when the system clock steps back. A logger may not.
    newest_first = ["-position"] if site.simulated else ["-time", "-position"]
    latest = (
        changes.filter(element=name).order_by(*newest_first).first()
        for name in derive_table(layout).routes
    )
    return [str(event.element) for event in latest if event and event.data["state"] != "free"]
