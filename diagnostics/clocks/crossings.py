"""Which clocks timed a crossing's warnings: that of its lights, and that of the train's section."""

from datetime import datetime
from typing import Any, NamedTuple

from diagnostics.clocks.agreement import SiteClocks
from diagnostics.models import CrossingRoadSection, ElementSource, Series
from history.events import History
from journal.bulk import execute

NOT_COMPARED = "clocks_not_compared"

# The type is asked for in a way that leaves the index of states as the only one to choose.
_SOURCES = """
    SELECT reading.time, reading.position, (
        SELECT source FROM history_event AS event WHERE site_id = %(site)s
        AND element = %(crossing)s AND type LIKE '%%.changed' AND type || '' = 'crossing.changed'
        AND event.time <= reading.time - reading.value * interval '1 s' AND {counts}
        ORDER BY event.time DESC, seq DESC, id DESC LIMIT 1
    ), (
        SELECT source FROM history_event WHERE site_id = %(site)s
        AND position = reading.position LIMIT 1
    ) FROM diagnostics_reading AS reading
    WHERE series = %(key)s AND derived AND reading.time > %(after)s
"""


class TwoClocks(NamedTuple):
    """The sources at the two ends of an interval, and how far it may be out. None if unknown."""

    sources: tuple[str, str]
    uncertainty_s: float | None

    @property
    def details(self) -> dict[str, Any]:
        """What a finding keeps of it."""
        return {"sources": list(self.sources), "uncertainty_s": self.uncertainty_s}


def crossing_sources(history: History, crossing: str) -> set[str]:
    """The sources that report a crossing, or a section on its road."""
    roads = CrossingRoadSection.objects.filter(site=history.site, crossing=crossing)
    names = [crossing, *roads.values_list("section", flat=True)]
    links = ElementSource.objects.filter(site=history.site, element__in=names)
    return set(links.values_list("source", flat=True))


def warnings_across_clocks(
    history: History, series: Series, after: datetime
) -> dict[tuple[datetime, int], TwoClocks]:
    """The warning times after some time that span two clocks, by their time and position."""
    if len(crossing_sources(history, series.element)) < 2:
        return {}
    counts, values = history.sql("event")
    asked = {"site": history.site.pk, "crossing": series.element, "key": series.key, "after": after}
    clocks = SiteClocks(history)
    return {
        (time, position): TwoClocks(
            (lights, train), clocks.between(lights, train, time).uncertainty_s
        )
        for time, position, lights, train in execute(_SOURCES.format(counts=counts), asked | values)
        if lights and train and lights != train
    }
