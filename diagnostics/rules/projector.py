"""Keeps a site's rules, and judges its history by them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial

import msgspec

from diagnostics import pending_work
from diagnostics.alarms.findings import forget_findings
from diagnostics.alarms.refresh import refresh_alarms
from diagnostics.clocks.agreement import take_change
from diagnostics.condition.warnings import judge_series
from diagnostics.models import LoggerBreak, Origin, RuleVersion
from diagnostics.observation.clock import split_premature
from diagnostics.observation.silences import HEARTBEAT
from diagnostics.rules.book import rules_of
from diagnostics.rules.breaks import LONGEST_RESENDING, store_breaks, stored_breaks
from diagnostics.rules.cases import RuleJudge
from diagnostics.rules.definition import SAVED, WITHDRAWN, Rule, RuleChange
from diagnostics.rules.reading import Reader
from diagnostics.rules.results import update_rule
from history.archive.reading import require_history_from
from history.corrections import Corrections
from history.events import derived_history_of
from history.projection import Projector
from history.timeline import Span, spans_by_key
from journal.bulk import execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST, LATEST

# The periods in which breaks must be looked for again, and then those in which a rule must be
# judged again. A key is a rule's name, if any, and a day, so that far-apart changes stay apart.
_BREAKS, _RULES = "rules/breaks", "rules"
# Events are judged once they are this old, so that those still on their way raise no alarm.
_TRANSIT = timedelta(seconds=5)
_SLICE_EVENTS = 20_000
_SHORT = timedelta(minutes=10)
_PERIODS_A_TURN = 40

_Work = tuple[str, datetime, datetime]


class RuleProjector(Projector):
    """Batches only mark what must be judged. That is done in slices once the site has caught up."""

    name = "rules"
    # It reads sources, silences and clocks, and brings trends and alarms up to date.
    after = ("alarms", "clocks")

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        had_rules = _has_rules(site)
        versions = RuleVersion.objects.bulk_create(map(partial(_version, site), _of_rules(events)))
        if had_rules:
            _mark_events(site, events)
        if versions:
            _mark_history(site, [each.name for each in versions] if had_rules else None)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        if not _has_rules(site):
            return
        _mark_events(site, events)
        if positions := [event.position for event in _of_rules(events)]:
            gone = RuleVersion.objects.filter(site=site, position__in=positions)
            _mark_history(site, list(gone.values_list("name", flat=True)))
            gone.delete()
            if not _has_rules(site):
                LoggerBreak.objects.filter(site=site).delete()

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        if before.aliases != after.aliases:
            changed = dict(before.aliases.items() ^ after.aliases.items())
            rules = rules_of(site, before).items()
            concerned = {*changed, *changed.values(), *map(before.name_of, changed)}
            _mark_history(site, [name for name, each in rules if each.elements & concerned])

    def reset(self, site: Site) -> None:
        # Its readings go with those of condition monitoring.
        forget_findings(site, Origin.RULE)
        for model in (RuleVersion, LoggerBreak):
            model.objects.filter(site=site).delete()

    def advance(self, site: Site, now: datetime) -> bool:
        if (span := take_change(site, self.name)) and _has_rules(site):
            names = RuleVersion.objects.filter(site=site).values_list("name", flat=True)
            _mark_history(site, list(names), span)
        taken = pending_work.take_each(site, [_BREAKS, _RULES])
        looking, judging = (_as_work(taken[work]) for work in (_BREAKS, _RULES))
        if not (looking or judging):
            return False
        require_history_from(site, min(first for _, first, _ in (*looking, *judging)))
        reader, until = Reader(derived_history_of(site)), now - _TRANSIT
        rules = rules_of(site, reader.history.corrections)
        for _, first, last in _slices(reader, looking) if rules else ():
            first = max(first - LONGEST_RESENDING, EARLIEST)
            for changed in store_breaks(reader, first, last):
                first, last = min(first, changed.start), max(last, changed.end)
            judging += [
                (name, first, last)
                for name, each in rules.items()
                if each.periods and each.periods[-1].end > first
            ]
        if looking and rules:
            _mark(site, _BREAKS, looking)
            _mark(site, _RULES, judging)
            return True
        early = [(name, max(first, until), last) for name, first, last in judging if last >= until]
        judging = [
            (name, first, min(last, until)) for name, first, last in judging if first < until
        ]
        judge = RuleJudge(reader, partial(stored_breaks, site))
        for name, first, last in _slices(reader, judging):
            update_rule(site, name, rules.get(name), judge, (first, last), until)
        _mark(site, _RULES, judging + early)
        if not judging:
            judge_series(site)
        refresh_alarms(site)
        return bool(judging)


def _has_rules(site: Site) -> bool:
    # Plain SQL, since every batch of every site asks.
    return bool(
        execute("SELECT 1 FROM diagnostics_ruleversion WHERE site_id = %s LIMIT 1", [site.pk])
    )


def _of_rules(events: Iterable[StoredEvent]) -> list[StoredEvent]:
    """Equipment cannot make rules."""
    return [e for e in events if e.source == DESK_SOURCE and e.type in (SAVED, WITHDRAWN)]


def _version(site: Site, event: StoredEvent) -> RuleVersion:
    change = msgspec.convert(event.data, RuleChange)
    rule = msgspec.convert(event.data, Rule) if event.type == SAVED else None
    return RuleVersion(
        site=site,
        position=event.position,
        time=event.time,
        event_id=event.id,
        actor=event.actor or "",
        name=change.name,
        since=change.since,
        rule=msgspec.to_builtins(rule),
        reason=change.reason,
    )


def _mark_events(site: Site, events: Sequence[StoredEvent]) -> None:
    """Mark the time of some events, and whatever else they give another meaning.

    They close or open a gap in their source's events. A state holds until its element's next, and
    decides whether that one is a change. A heartbeat decides which gaps are silences.
    """
    if not (sent := [e for e in split_premature(events)[0] if e.source != DESK_SOURCE]):
        return
    reader = Reader(derived_history_of(site))
    spans = spans_by_key(((e.source, e.time.toordinal()), e.time) for e in sent)
    around = reader.neighbours([(source, *span) for (source, _), span in spans.items()])
    work = [
        ("", before or first, after or last)
        for (first, last), (before, after) in zip(spans.values(), around, strict=True)
    ]
    beats = spans_by_key(
        ((e.source, e.time.toordinal()), e.time) for e in sent if e.type == HEARTBEAT
    )
    work += [
        ("", last, reader.heartbeat_after(source, last)) for (source, _), (_, last) in beats.items()
    ]
    states = (e for e in sent if e.element and e.type.endswith(".changed"))
    own = spans_by_key(((e.element or "", e.type, e.time.toordinal()), e.time) for e in states)
    ends = [(name, type, last) for (name, type, _), (_, last) in own.items()]
    following = reader.next_states(ends)
    _mark(site, _BREAKS, [*work, *(("", time, time) for time in following if time)])
    rules, extent = rules_of(site, reader.history.corrections), reader.extent
    held = [
        (name, last, max(last, time or (extent[1] if extent else last)))
        for (element, _, last), time in zip(ends, following, strict=True)
        for name, each in rules.items()
        if element in each.elements
    ]
    _mark(site, _RULES, held)


def _mark_history(site: Site, names: list[str] | None, within: Span = (EARLIEST, LATEST)) -> None:
    """Have some rules judged again. With None, breaks are looked for first, and then all are."""
    if names != [] and (extent := Reader(derived_history_of(site)).extent):
        first, last = max(extent[0], within[0]), min(extent[1], within[1])
        work = [(name, first, last) for name in names or [""] if first <= last]
        _mark(site, _RULES if names else _BREAKS, work)


def _mark(site: Site, work: str, periods: Iterable[_Work]) -> None:
    ends = (
        (f"{first.toordinal()} {name}".encode(), time)
        for name, first, last in periods
        for time in (first, last)
    )
    pending_work.mark(site, work, spans_by_key(ends))


def _as_work(taken: dict[bytes, Span]) -> list[_Work]:
    return [(key.decode().partition(" ")[2], *span) for key, span in taken.items()]


def _slices(reader: Reader, work: list[_Work]) -> Iterator[_Work]:
    """Takes one turn's worth out of `work`, the earliest first, and leaves the rest there."""
    joined: list[_Work] = []
    for name, first, last in sorted(work):
        if joined and joined[-1][0] == name and first <= joined[-1][2] + _SHORT:
            joined[-1] = name, joined[-1][1], max(joined[-1][2], last)
        else:
            joined.append((name, first, last))
    work[:] = sorted(joined, key=lambda each: each[1], reverse=True)
    for _ in range(min(len(work), _PERIODS_A_TURN)):
        name, first, last = work.pop()
        cut = reader.reach(first, last, _SLICE_EVENTS) if last - first > _SHORT else None
        yield name, first, cut or last
        if cut:
            work.append((name, cut, last))
            return
