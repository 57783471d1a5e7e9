"""Tries a rule on the past, and stores nothing."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from statistics import median

from django.utils.translation import gettext as _

from diagnostics.rules.breaks import LONGEST_RESENDING, Break, find_breaks, stored_breaks
from diagnostics.rules.cases import TICK, RuleJudge
from diagnostics.rules.definition import TOGETHER, Rule
from diagnostics.rules.judging import Case, Verdict
from diagnostics.rules.reading import Reader
from diagnostics.rules.results import evidence_of
from diagnostics.rules.wording import describe_breach
from history.events import history_of
from journal import times
from journal.archive.reading import archived_until
from journal.models import Site

# A page must answer within seconds.
_MOST_EVENTS = 200_000
_BREACHES_LISTED = 20
_POINTS = 400


@dataclass(frozen=True)
class Trial:
    """How a rule fared in a period."""

    site: Site
    rule: Rule
    start: datetime
    end: datetime
    is_shortened: bool
    cases: list[Case]

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(case.verdict for case in self.cases)
        kept, broken, waiting = map(
            counts.__getitem__, (Verdict.KEPT, Verdict.BROKEN, Verdict.WAITING)
        )
        unjudged = len(self.cases) - kept - broken - waiting
        return {"kept": kept, "broken": broken, "waiting": waiting, "unjudged": unjudged}

    @property
    def doubts(self) -> list[tuple[str, int]]:
        """Each reason for "cannot judge", and how often it applied."""
        clocks = {name for c in self.cases if c.verdict is Verdict.CLOCKS for name in c.sources}
        reasons = {
            Verdict.BREAK: _("A logger was silent, or restarted"),
            Verdict.CLOCKS: _("The clocks of {sources} are not known to agree").format(
                sources=", ".join(sorted(clocks))
            ),
            Verdict.UNKNOWN_STATE: _("A state was not known"),
        }
        counts = Counter(case.verdict for case in self.cases)
        return [(text, counts[verdict]) for verdict, text in reasons.items() if counts[verdict]]

    @property
    def needs_clocks(self) -> bool:
        return any(case.verdict is Verdict.CLOCKS for case in self.cases)

    @property
    def spread(self) -> tuple[float, float, float] | None:
        """The shortest, the median and the longest of the times."""
        values = [value for _time, value in self._timed]
        return (min(values), median(values), max(values)) if values else None

    @property
    def points(self) -> list[tuple[datetime, float]]:
        """The times to plot. Of many, the shortest and longest of each few."""
        timed = self._timed
        size = len(timed) // _POINTS + 1
        groups = (
            sorted(timed[n : n + size], key=lambda e: e[1]) for n in range(0, len(timed), size)
        )
        return sorted({point for group in groups for point in (group[0], group[-1])})

    @property
    def breaches(self) -> list[tuple[datetime, str]]:
        """The latest, each with its evidence."""
        broken = [case for case in self.cases if case.broken_at][-_BREACHES_LISTED:]
        return [
            (case.began_at, describe_breach(evidence_of(self.rule, case), self.site.zone))
            for case in reversed(broken)
        ]

    @property
    def _timed(self) -> list[tuple[datetime, float]]:
        cases = self.cases if self.rule.kind != TOGETHER else ()
        return [(case.began_at, case.value_s) for case in cases if case.value_s is not None]


def try_rule(site: Site, rule: Rule, days: int, *, is_saved: bool = False) -> Trial:
    """Judge the last days in which the rule's elements reported, however long ago that is."""
    reader, now = Reader(history_of(site)), times.now()
    last = [report.time for each in rule.conditions for report in reader.reports(each, now, now)]
    end = max(last, default=now)
    start = end - timedelta(days=days)
    start = min(max(start, archived_until(site) or start), end)
    cut = reader.reach(start, end, _MOST_EVENTS, back=True)
    start = max(cut or start, (reader.extent or (start, end))[0])

    def found_breaks(first: datetime, through: datetime) -> list[Break]:
        # A state that never ends would have all that follows read.
        through = min(through, end + rule.limit)
        following = reader.neighbours([(source, through, through) for source in reader.heard])
        resumed = [time for _before, time in following if time]
        after = (each for time in set(resumed) for each in find_breaks(reader, time, time))
        return [*find_breaks(reader, max(first, start) - LONGEST_RESENDING, through), *after]

    judge = RuleJudge(reader, partial(stored_breaks, site) if is_saved else found_breaks)
    judged = judge.touching(rule, (start, end), (start, now + TICK))
    return Trial(site, rule, start, end, bool(cut), judged.cases)
