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
    """The layout and diagram of one layout.loaded event.

    The hash keeps cached diagrams apart after a backup is restored.
    """

    site: Site
    position: int
    since: datetime
    hash: bytes

    @property
    def layout(self) -> Layout | None:
        return layout_at(self.site, self.since)

    @property
    def diagram(self) -> str:
        """The diagram as SVG, or an empty string if this version cannot read the layout."""
        return _diagram(self)


def site_diagrams(site: Site) -> list[SiteDiagram]:
    """The diagrams of all the site's layouts, oldest first."""
    loads = standing_events(site).filter(type=LAYOUT_LOADED, source=DESK_SOURCE)
    rows = loads.order_by("time", "position")
    return [
        SiteDiagram(site, position, time, bytes(digest))
        for position, time, digest in rows.values_list("position", "time", "hash")
    ]


def diagrams_between(site: Site, start: datetime, end: datetime) -> list[SiteDiagram]:
    """The diagrams in force during a period. The first also stands for all time before it."""
    every = site_diagrams(site)
    first = max(sum(site_diagram.since <= start for site_diagram in every) - 1, 0)
    return every[first : first + 1] + [
        site_diagram for site_diagram in every[first + 1 :] if site_diagram.since <= end
    ]


def diagram_at(site: Site, time: datetime) -> SiteDiagram | None:
    return next(iter(diagrams_between(site, time, time)), None)


@lru_cache(maxsize=32)
def _diagram(site_diagram: SiteDiagram) -> str:
    layout = site_diagram.layout
    return render_diagram(layout) if layout else ""
