"""Holds states against a rule. It reads no clock and no database."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from enum import Enum, auto
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from diagnostics.rules.breaks import Break
from diagnostics.rules.definition import FOLLOWS, LASTS, Condition, Rule
from diagnostics.rules.reading import Report
from journal.times import EARLIEST, LATEST

_time_of = attrgetter("time")


class Verdict(Enum):
    KEPT = auto()
    BROKEN = auto()
    # The limit has not run out yet, as far as the sources have been heard.
    WAITING = auto()
    # These three are "cannot judge".
    BREAK = auto()
    CLOCKS = auto()
    UNKNOWN_STATE = auto()


class Case(Struct, frozen=True):
    """One time that a rule applied, from when its first condition, or all, came to hold."""

    began_at: datetime
    position: int
    verdict: Verdict
    # How long the answer took or the state lasted, if both ends were seen.
    value_s: float | None = None
    # Of a breach: when the limit ran out, and when it was over.
    broken_at: datetime | None = None
    ended_at: datetime | None = None
    sources: tuple[str, ...] = ()


class _Stretch(NamedTuple):
    """A time in which some conditions all held."""

    start: Report
    # Whether it was seen to begin, and how it ended: False if a state became unknown.
    is_seen_to_begin: bool
    end: Report | None
    is_seen_to_end: bool
    sources: frozenset[str]


class Coverage:
    """What the sources can vouch for."""

    def __init__(
        self,
        breaks: Iterable[Break],
        heard_until: Mapping[str, datetime],
        clocks_agree: Callable[[Collection[str], datetime], bool],
    ) -> None:
        self._heard_until, self.clocks_agree = heard_until, clocks_agree
        self._breaks: dict[str, list[Break]] = defaultdict(list)
        for each in sorted(breaks):
            own = self._breaks[each.source]
            if own and each.start <= own[-1].end:
                # A silence, and the restart that ended it.
                last = own.pop()
                each = last._replace(end=max(last.end, each.end), resent=last.resent or each.resent)
            own.append(each)

    def breaks(self, sources: Iterable[str], first: datetime, last: datetime) -> list[Break]:
        found = []
        for own in map(self._breaks.__getitem__, sources):
            start = bisect_left(own, first, key=attrgetter("end"))
            found += own[start : bisect_left(own, last, key=attrgetter("start"))]
        return sorted(found, key=attrgetter("start", "source"))

    def has_heard(self, sources: Iterable[str], time: datetime) -> bool:
        return all(self._heard_until.get(source, EARLIEST) > time for source in sources)


def judge(
    rule: Rule, reports: Sequence[Sequence[Report]], coverage: Coverage, since: datetime = EARLIEST
) -> Iterator[Case]:
    """The cases in each condition's reports. A state that holds at `since` is timed from then."""
    if rule.kind == FOLLOWS:
        trigger, answer = rule.conditions
        unlike = [each for each in reports[1] if answer.is_met_by(each.state) is not False]
        for stretch in _stretches([trigger], reports[:1]):
            if stretch.is_seen_to_begin:
                yield _judge_answer(rule, stretch, reports[1], unlike, coverage)
    else:
        for stretch in _stretches(rule.conditions, reports):
            if stretch.start.time >= since or stretch.end is None or stretch.end.time > since:
                yield _judge_length(rule, stretch, coverage, since)


def _stretches(
    conditions: Sequence[Condition], reports: Sequence[Sequence[Report]]
) -> Iterator[_Stretch]:
    met: list[bool | None] = [None] * len(conditions)
    sources = [""] * len(conditions)
    running = None
    merged = ((report, index) for index, own in enumerate(reports) for report in own)
    for report, index in sorted(merged, key=lambda each: each[0].order):
        was, met[index] = met[index], conditions[index].is_met_by(report.state)
        sources[index] = report.source
        if running is None and all(met):
            running = _Stretch(report, was is False, None, False, frozenset(sources))
        elif running and not all(met):
            yield running._replace(end=report, is_seen_to_end=met[index] is False)
            running = None
    if running:
        yield running


def _judge_answer(
    rule: Rule,
    trigger: _Stretch,
    reports: Sequence[Report],
    unlike: Sequence[Report],
    coverage: Coverage,
) -> Case:
    """`unlike` are those of the answering element's reports that are not known to fall short."""
    wanted, began_at = rule.conditions[1], trigger.start.time
    deadline, over_at = began_at + rule.limit, trigger.end.time if trigger.end else LATEST
    known = bisect_right(reports, began_at, key=_time_of)
    before = reports[known - 1] if known else None
    index = bisect_left(unlike, began_at, key=_time_of)
    following = unlike[index] if index < len(unlike) else None
    answer = following if following and following.time <= max(deadline, over_at) else None
    was_met = wanted.is_met_by(before.state) if before else None
    if was_met and before and before.time < began_at:
        answer = before
    if (answering := answer or before) is None:
        return Case(began_at, trigger.start.position, Verdict.UNKNOWN_STATE)
    sources = tuple(sorted({*trigger.sources, answering.source}))
    has_answered = bool(answer and wanted.is_met_by(answer.state))
    answered_at = max(answer.time, began_at) if answer else LATEST

    def case(verdict: Verdict, value_s: float | None = None, **ends: datetime | None) -> Case:
        return Case(began_at, trigger.start.position, verdict, value_s, sources=sources, **ends)

    def has_break(until: datetime) -> bool:
        return bool(
            coverage.breaks(trigger.sources, began_at, began_at)
            or coverage.breaks([answering.source], began_at, until)
        )

    if not coverage.clocks_agree(sources, began_at):
        return case(Verdict.CLOCKS)
    if has_break(min(answered_at, deadline)):
        return case(Verdict.BREAK)
    is_timed = has_answered and was_met is not None and answering.time >= began_at
    value_s = (answered_at - began_at).total_seconds() if is_timed else None
    if has_answered and answered_at <= deadline:
        return case(Verdict.KEPT, value_s)
    if was_met is None or answered_at <= deadline:
        return case(Verdict.UNKNOWN_STATE)
    if not coverage.has_heard([answering.source], deadline):
        return case(Verdict.WAITING)
    ended_at = max(deadline, min(answered_at, over_at))
    return case(
        Verdict.BROKEN,
        None if has_break(answered_at) else value_s,
        broken_at=deadline,
        ended_at=None if ended_at == LATEST else ended_at,
    )


def _judge_length(rule: Rule, stretch: _Stretch, coverage: Coverage, since: datetime) -> Case:
    began_at, sources = max(stretch.start.time, since), tuple(sorted(stretch.sources))
    ended_at = stretch.end.time if stretch.end else None

    def case(verdict: Verdict, value_s: float | None = None, **ends: datetime | None) -> Case:
        return Case(began_at, stretch.start.position, verdict, value_s, sources=sources, **ends)

    if not coverage.clocks_agree(sources, began_at):
        return case(Verdict.CLOCKS)
    breaks = coverage.breaks(sources, began_at, ended_at or LATEST)
    timed_from = began_at
    for each in breaks:
        if each.start > timed_from + rule.limit:
            break
        # After a break, only a state that was reported anew can be trusted.
        if not (each.resent or (rule.kind == LASTS and each.end <= stretch.start.time)):
            return case(Verdict.BREAK)
        timed_from = max(timed_from, each.end)
    deadline = timed_from + rule.limit
    is_whole = stretch.is_seen_to_begin and stretch.is_seen_to_end and stretch.start.time >= since
    value_s = (
        (ended_at - began_at).total_seconds() if ended_at and is_whole and not breaks else None
    )
    if ended_at and ended_at <= deadline:
        doubt = Verdict.BREAK if breaks else Verdict.UNKNOWN_STATE
        return case(doubt) if value_s is None else case(Verdict.KEPT, value_s)
    if not coverage.has_heard(sources, deadline):
        return case(Verdict.WAITING)
    return case(Verdict.BROKEN, value_s, broken_at=deadline, ended_at=ended_at)
