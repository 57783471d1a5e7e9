"""The layouts that a site has had, each with its diagram."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from history.elements import LAYOUT_LOADED
from interlocking.drawing import render_diagram
from interlocking.layout.model import Layout
from journal.events import DESK_SOURCE
from journal.models import Site
from journal.withdrawals import standing_events
from signalbox.layouts import layout_at


@dataclass(frozen=True)
class SiteDiagram:
    """One layout.loaded event. Its hash makes it a key that no restored backup can confuse."""

    site: Site
    position: int
    since: datetime
    hash: bytes

    @property
    def layout(self) -> Layout | None:
        return layout_at(self.site, self.since)

    @property
    def diagram(self) -> str:
        """Empty if this version of Lineside cannot read the layout."""
        return _diagram(self)


def plans(site: Site) -> list[SiteDiagram]:
    """The oldest first."""
    loads = standing_events(site).filter(type=LAYOUT_LOADED, source=DESK_SOURCE)
    rows = loads.order_by("time", "position")
    return [
        SiteDiagram(site, position, time, bytes(digest))
        for position, time, digest in rows.values_list("position", "time", "hash")
    ]


def plans_between(site: Site, start: datetime, end: datetime) -> list[SiteDiagram]:
    """Those in force at some time of a period. The first stands for all time before it too."""
    every = plans(site)
    first = max(sum(plan.since <= start for plan in every) - 1, 0)
    return every[first : first + 1] + [plan for plan in every[first + 1 :] if plan.since <= end]


def plan_at(site: Site, time: datetime) -> SiteDiagram | None:
    return next(iter(plans_between(site, time, time)), None)


@lru_cache(maxsize=32)
def _diagram(plan: SiteDiagram) -> str:
    layout = plan.layout
    return render_diagram(layout) if layout else ""
