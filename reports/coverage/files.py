"""The periods of a site's imported files."""

from bisect import bisect_right
from collections import defaultdict
from datetime import datetime

import msgspec
from msgspec.structs import replace

from history.corrections import Corrections, Instant
from journal.models import Site
from reports.models import ImportPart


class FilePeriod(msgspec.Struct, frozen=True, omit_defaults=True):
    """A source's first and last event in one file, and the period that was stated for the file."""

    source: str
    first: Instant
    last: Instant
    covers: tuple[Instant, Instant] | None = None
    # The first and last position of its import. It is filled in when the period is read.
    positions: tuple[int, int] = (0, 0)

    @property
    def span(self) -> tuple[datetime, datetime]:
        start, end = self.covers or (self.first, self.last)
        return min(start, self.first), max(end, self.last)


class ImportedFiles:
    """The files that stand, by source and in corrected time."""

    def __init__(self, site: Site, corrections: Corrections) -> None:
        parts: list[ImportPart] = []
        for part in ImportPart.objects.filter(site=site).order_by("-position"):
            # A part that was itself imported speaks of another installation's journal.
            if not parts or part.position < parts[-1].first_position:
                parts.append(part)
        parts.reverse()
        self._starts = [part.first_position for part in parts]
        self._ends = [part.position for part in parts]
        imports = defaultdict(list)
        for part in parts:
            imports[part.number].append(part)
        self.periods: dict[str, list[FilePeriod]] = defaultdict(list)
        for number, own in imports.items():
            for each in _periods_of(own):
                if not corrections.is_withdrawn(each.source, number):
                    first, last = (
                        corrections.time_of(each.source, at) for at in (each.first, each.last)
                    )
                    positions = number, own[-1].position
                    corrected = replace(each, first=first, last=last, positions=positions)
                    self.periods[each.source].append(corrected)

    def holds(self, position: int) -> bool:
        """Whether the event at a position came from a file."""
        index = bisect_right(self._starts, position) - 1
        return index >= 0 and position < self._ends[index]


def _periods_of(parts: list[ImportPart]) -> list[FilePeriod]:
    """An import's periods. Where it states none, each of its sources is taken as one file."""
    if parts[-1].stated:
        return msgspec.convert(parts[-1].periods, list[FilePeriod])
    joined: dict[str, FilePeriod] = {}
    for part in parts:
        for each in msgspec.convert(part.periods, list[FilePeriod]):
            known = joined.get(each.source, each)
            first, last = min(known.first, each.first), max(known.last, each.last)
            joined[each.source] = FilePeriod(each.source, first, last)
    return list(joined.values())
