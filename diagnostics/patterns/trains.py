"""The trains at an element, grouped in each way that might matter."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from diagnostics.chart.spans import MsSpan, SpanSet
from diagnostics.patterns.candidates import Train, TrainSort
from diagnostics.patterns.chance import FEWEST_HITS
from diagnostics.trains.queries import passages, sections_at
from journal.models import Site
from journal.times import from_ms

# A train that is about to arrive shakes the ground and loads the supply.
_APPROACH_MS = 30_000


class _Stay(NamedTuple):
    span: MsSpan
    number: str
    path: str
    speed_kmh: float | None


def trains_at(site: Site, elements: Collection[str], period: MsSpan) -> list[Train]:
    """At an element with no place in the layout, such as a supply, any train on the site counts."""
    stays = list(_stays(site, elements, period))
    groups: dict[tuple[TrainSort, str], list[MsSpan]] = defaultdict(list)
    for stay in stays:
        groups["any", ""].append(stay.span)
        groups["path", stay.path].append(stay.span)
        if stay.number:
            groups["number", stay.number].append(stay.span)
    if timed := [(stay.speed_kmh, stay.span) for stay in stays if stay.speed_kmh]:
        slow, fast = np.quantile([speed for speed, _span in timed], [0.25, 0.75]).round()
        groups["slow", f"{slow:.0f} km/h"] = [s for kmh, s in timed if kmh < slow]
        groups["fast", f"{fast:.0f} km/h"] = [s for kmh, s in timed if kmh > fast]
    return [
        Train(sort, name, SpanSet(spans))
        for (sort, name), spans in groups.items()
        if len(spans) >= FEWEST_HITS
    ]


def _stays(site: Site, elements: Collection[str], period: MsSpan) -> Iterator[_Stay]:
    start, end = map(from_ms, period)
    near = {section for name in elements for section in sections_at(site, name, end)}
    for train in passages(site, start, end).iterator():
        steps = [each for each in train.steps if not near or each.section in near]
        # What was seen in one section alone may be the fault itself.
        if steps and len(train.steps) > 1:
            first = max(steps[0].entered_ms - _APPROACH_MS, train.steps[0].entered_ms + 1)
            last = max(each.left_ms or each.entered_ms for each in steps)
            path = f"{train.sections[0]} → {train.sections[-1]}"
            yield _Stay((first, last), train.number, path, steps[0].speed_kmh)
