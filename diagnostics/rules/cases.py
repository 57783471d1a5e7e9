"""Reads what is needed to judge a rule over a period, and judges it."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from diagnostics.clocks.agreement import SiteClocks
from diagnostics.rules.breaks import Break, silences
from diagnostics.rules.definition import FOLLOWS, Rule
from diagnostics.rules.judging import Case, Coverage, judge
from diagnostics.rules.reading import Reader
from history.timeline import Span
from journal.times import EARLIEST, LATEST

TICK = timedelta.resolution


class Judged(NamedTuple):
    """All the cases that began from `start` until before `end`."""

    start: datetime
    end: datetime
    cases: list[Case]


class RuleJudge:
    """Judges rules on one history. `breaks` gives those of a period."""

    def __init__(self, reader: Reader, breaks: Callable[[datetime, datetime], list[Break]]) -> None:
        self._reader, self._breaks = reader, breaks
        self._clocks = SiteClocks(reader.history)

    def touching(self, rule: Rule, period: Span, valid: Span) -> Judged:
        """The cases on which the events of a period bear. Nothing outside `valid` is judged."""
        reader, (first, last) = self._reader, period
        timed = rule.conditions[:1] if rule.kind == FOLLOWS else rule.conditions
        earliest = max(first - rule.limit - TICK, EARLIEST)
        start = max(reader.met_since(each, earliest) or earliest for each in timed)
        end = last + TICK
        if all(reader.met_since(each, last) for each in timed):
            end = min(reader.unmet_after(each, last) or LATEST for each in timed)
        start, end = max(start, valid[0]), min(end, valid[1])
        if start >= end:
            return Judged(start, start, [])
        through = min(end + rule.limit, valid[1] - TICK)
        reports = [reader.reports(each, start, through) for each in rule.conditions]
        if not reports[0]:
            return Judged(start, end, [])
        coverage = Coverage(
            [*self._breaks(start, through), *silences(reader.history.site, start, through)],
            {source: min(heard[1], valid[1]) for source, heard in reader.heard.items()},
            lambda sources, time: self._clocks.among(sources, time).is_known,
        )
        # A state is timed from `start` only where the rule itself begins there.
        cases = judge(rule, reports, coverage, valid[0])
        return Judged(start, end, [each for each in cases if start <= each.began_at < end])
