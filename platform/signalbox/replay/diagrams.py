"""The layouts that a site has had, each with its diagram."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from html import escape, unescape

from history.corrections import LoadedLayout
from history.events import history_of
from history.layouts import layout_of, names_in_layout
from interlocking.drawing import render_diagram
from interlocking.layout.model import Layout
from journal.models import Site


@dataclass(frozen=True)
class SiteDiagram:
    """The layout and diagram of one layout.loaded event, and a time for which they hold."""

    loaded: LoadedLayout
    since: datetime
    until: datetime
    # The layout's name and the present one, of each element that has been renamed.
    renamed: tuple[tuple[str, str], ...]

    @property
    def position(self) -> int:
        return self.loaded.event.position

    @property
    def layout(self) -> Layout | None:
        return layout_of(self.loaded)

    @property
    def diagram(self) -> str:
        """The diagram as SVG, or an empty string if this version cannot read the layout."""
        return _diagram(self.loaded, self.renamed)


def site_diagrams(site: Site) -> list[SiteDiagram]:
    """The diagrams of all the site's layouts, oldest first."""
    corrections = history_of(site).corrections
    diagrams = []
    for since, until, loaded in corrections.layouts.periods:
        names = names_in_layout(corrections, loaded) if corrections.aliases else {}
        renamed = tuple((former, name) for name, former in names.items())
        diagrams.append(SiteDiagram(loaded, since, until, renamed))
    return diagrams


def diagrams_between(site: Site, start: datetime, end: datetime) -> list[SiteDiagram]:
    """The diagrams in force during a period."""
    return [each for each in site_diagrams(site) if each.since <= end and start < each.until]


def diagram_at(site: Site, time: datetime) -> SiteDiagram | None:
    return next(iter(diagrams_between(site, time, time)), None)


@lru_cache(maxsize=32)
def _diagram(loaded: LoadedLayout, renamed: tuple[tuple[str, str], ...]) -> str:
    layout, names = layout_of(loaded), dict(renamed)

    def rename(part: str) -> str:
        found = re.match(r'data-element="([^"]*)"', part)
        if not found or not (name := names.get(former := unescape(found[1]))):
            return part
        rest = re.sub(
            r">([^<>]+)</(title|text)>",
            lambda label: (
                f">{escape(name)}</{label[2]}>" if unescape(label[1]) == former else label[0]
            ),
            part[found.end() :],
        )
        return f'data-element="{escape(name)}"{rest}'

    parts = re.split(r'(?=data-element=")', render_diagram(layout)) if layout else []
    return "".join(map(rename, parts))
