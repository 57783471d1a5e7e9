"""What the fault book makes of a period's faults: which are one outage, and whose fault each is."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from functools import cache, cached_property
from typing import NamedTuple

from diagnostics.maintenance.book.queries import RecordIndex
from reports.arithmetic import US_PER_S, AvailabilityCalculation, AvailabilityInput
from reports.content import WHOLE_SITE, PartyLine
from reports.faults import LINK_LOST
from reports.loading import Faults
from reports.periods import Period, from_us, to_us
from reports.spans import NEVER, Span, Spans


class Stretch(NamedTuple):
    """An unbroken time in which one element had a fault open."""

    span: Span
    element: str


class Attribution:
    def __init__(
        self,
        history: AvailabilityInput,
        period: Period,
        equipment: Collection[str],
        faults: Faults,
        index: RecordIndex,
    ) -> None:
        self._history, self._equipment, self._records = history, equipment, index.records
        self._start_us = to_us(period.start)
        self._calculation = AvailabilityCalculation(history, self._start_us, to_us(period.end))
        self._counted = cache(self._own_outages)
        # For each element and the site, by record, when the record's faults took it down.
        self._recorded: dict[str, dict[int, list[Span]]] = {}
        for name in (*equipment, WHOLE_SITE) if index.records else ():
            for fault in faults.get(name, ()):
                if not index.knows(name, fault.code) or (not name and fault.code == LINK_LOST):
                    continue
                cleared_at = None if fault.cleared_us is None else from_us(fault.cleared_us)
                for record in index.of_fault(
                    name, fault.code, from_us(fault.raised_us), cleared_at
                ):
                    own = self._recorded.setdefault(name, {}).setdefault(record.number, [])
                    own += fault.down(history.now_us)

    @cached_property
    def joined(self) -> list[list[Stretch]]:
        """The stretches that are one outage, since they share a record and overlap in time."""
        by_record: dict[int, set[Stretch]] = defaultdict(set)
        for name in self._recorded.keys() - {WHOLE_SITE}:
            listed = self._listed(name)
            for number, spans in self._recorded[name].items():
                own = (each for span in Spans(spans) for each in listed.meeting(*span))
                by_record[number].update(Stretch(each, name) for each in own)
        groups: dict[Stretch, frozenset[Stretch]] = {}
        for stretches in by_record.values():
            for run in _overlapping(stretches):
                # A stretch can be in two records.
                group = frozenset(run).union(*(groups.get(each, ()) for each in run))
                groups.update(dict.fromkeys(group, group))
        return sorted(sorted(each) for each in set(groups.values()) if len(each) > 1)

    @cached_property
    def repeated_us(self) -> list[int]:
        """When each element's outage began that only continues another element's."""
        found = []
        for group in self.joined:
            starts = [span[0] for span, name in group if span[0] in self._counted(name)]
            found += starts if group[0].span[0] < self._start_us else starts[1:]
        return sorted(found)

    @cached_property
    def parties(self) -> list[PartyLine]:
        """Each party's down time, most first. What no record puts down to one is left out."""
        down_us: Counter[tuple[str, bool]] = Counter()
        records: Counter[tuple[str, bool]] = Counter()
        for number, own_us in (+self._down_us_by_record()).items():
            facts = self._records[number].facts
            down_us[facts.party, facts.disputed] += own_us
            records[facts.party, facts.disputed] += 1
        return [
            PartyLine(party, records[party, disputed], own_us / US_PER_S, disputed)
            for (party, disputed), own_us in sorted(down_us.items(), key=lambda e: (-e[1], e[0]))
            if party
        ]

    def _down_us_by_record(self) -> Counter[int]:
        of_site = self._recorded.get(WHOLE_SITE, {})
        found: Counter[int] = Counter()
        # Elements to which only the site's faults happened lose the same time if they are alike.
        alike: dict[object, Counter[int]] = {}
        for name in self._equipment:
            element, own = self._history.elements[name], self._recorded.get(name, {})
            if own or of_site:
                likeness = (element.sources, element.life) if element.is_uneventful else name
                if likeness not in alike:
                    alike[likeness] = self._shared_out(name, [*own.items(), *of_site.items()])
                found.update(alike[likeness])
        return found

    def _shared_out(self, name: str, claims: list[tuple[int, list[Span]]]) -> Counter[int]:
        """An element's down time by record. Time in two records goes to the earlier fault."""
        element, taken = self._history.elements[name], NEVER
        found: Counter[int] = Counter()
        faults = sorted((span, number) for number, spans in claims for span in spans)
        for (start, end), number in faults:
            part = Spans([(start, end)]) - taken
            part = part.within(*element.life) if element.life else part
            found[number] += self._calculation.down_us(element, part)
            # Later ones start no earlier, so only the furthest reach matters.
            taken = Spans([(start, max([end, *(reach for _, reach in taken)]))])
        return found

    def _listed(self, name: str) -> Spans:
        """An element's stretches that are listed as its own outages."""
        element, site_faulty = self._history.elements[name], self._history.site.faulty
        counted = self._counted(name)
        return Spans(
            span
            for span in self._calculation.stretches(element)
            if span[0] in counted or self._calculation.down_us(element, Spans([span]) - site_faulty)
        )

    def _own_outages(self, name: str) -> set[int]:
        """When each of the outages began that count as an element's own."""
        begun = self._calculation.outages(self._history.elements[name])
        return {at for at, _ in begun if not self._history.site.faulty.covers(at, at + 1)}


def _overlapping(stretches: Collection[Stretch]) -> Iterator[list[Stretch]]:
    """The stretches in runs, within which each begins before all earlier ones have ended."""
    run: list[Stretch] = []
    reach_us = 0
    for each in sorted(stretches):
        if run and each.span[0] >= reach_us:
            yield run
            run = []
        reach_us = max(reach_us, each.span[1]) if run else each.span[1]
        run.append(each)
    yield run
