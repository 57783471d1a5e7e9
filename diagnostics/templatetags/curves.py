"""Point machines' curves on any page: `{% load curves %}`."""

from datetime import datetime
from typing import Any

from django import template

from diagnostics.curves import display
from diagnostics.curves.shapes import CURVE_RECORDED, REFERENCE_THROWS
from history.models import HistoryEvent
from journal import times
from journal.models import Site

register = template.Library()

_LISTED = 5


@register.inclusion_tag("diagnostics/curves/event.html")
def event_curve(site: Site, event: HistoryEvent) -> dict[str, Any]:
    """A card with the event's curve, if it is one."""
    is_curve = event.type == CURVE_RECORDED
    return {"site": site, "shown": display.drawn(site, event.position) if is_curve else None}


@register.inclusion_tag("diagnostics/curves/element.html")
def element_curves(
    site: Site, element: str, start: datetime | None = None, end: datetime | None = None
) -> dict[str, Any]:
    """A card with a machine's last curves. With a period, it lists that period's throws too."""
    latest, listed = display.latest_throws(site, element), []
    if latest and start and end:
        within = display.throws_of(site, element).filter(time__range=(start, end))
        throws = {*within[:_LISTED], *within.exclude(shape="")[:_LISTED]}
        listed = [display.told(each) for each in sorted(throws, key=lambda e: e.time, reverse=True)]
    return {
        "site": site,
        "latest": latest,
        "listed": listed,
        "learning": display.learning_progress(site, element, times.now()) if latest else [],
        "needed": REFERENCE_THROWS,
    }
