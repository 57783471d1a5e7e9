"""Decides which suspicions become findings.

One does not if it cannot be judged, if maintenance explains it, or if it is known already.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from django.db.models import Q
from msgspec.structs import astuple

from diagnostics import pending_work
from diagnostics.alarms.findings import Finding, store_findings
from diagnostics.alarms.refresh import refresh_alarms
from diagnostics.clocks.agreement import SiteClocks, take_change
from diagnostics.condition.durations import CROSSING
from diagnostics.inference import gaps
from diagnostics.inference.hearing import LONGEST_PAUSE, is_heard
from diagnostics.inference.models import Doubt, Suspicion
from diagnostics.inference.settings import INFERENCE_SET, settings_of
from diagnostics.keys import key_of
from diagnostics.models import COMMON_CAUSES, Fault, Occurrence, Origin, Severity, Window
from diagnostics.models.occurrences import INFERRED_DANGERS, INFERRED_FAULTS, PASSED_AT_STOP
from diagnostics.observation.changes import note_changed_hours
from history.events import History, derived_history_of
from history.timeline import Span, spans_by_key
from journal.bulk import delete_rows, execute
from journal.events import RUNTIME_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST, LATEST

WATCHER = "inference"

_WORK = "suspicions"
_SEVERITIES = {
    **dict.fromkeys(INFERRED_DANGERS, Severity.CRITICAL),
    **dict.fromkeys((*INFERRED_FAULTS, "train_lost"), Severity.FAULT),
    "occupation_too_short": Severity.WARNING,
    "occupation_too_long": Severity.WARNING,
}
# These rest on something that a logger did not report, so it must have been at work.
_BY_ABSENCE = (PASSED_AT_STOP, "train_lost", "signal_dropped", "closed_without_train")
# What trains did is news even where the equipment reports some other fault.
_OF_TRAINS = (PASSED_AT_STOP, "signal_dropped", "overspeed", "release_too_short")
# Equipment reports its faults at its own pace.
_REPORTED_WITHIN = timedelta(seconds=60)
_SAME_MOMENT = timedelta(seconds=2)
# A running train's tail follows its head within this time.
_TAIL = timedelta(seconds=45)
_LOST_FOR = timedelta(minutes=10)
# The events that may change the verdict on any suspicion.
_FAR_REACHING = (INFERENCE_SET, "maintenance.planned", "maintenance.cancelled")
_KEY = ("raised_at", "element", "code", "ref")
_CONTENT = ("cleared_at", "position", "text", "details", "sources")
_CONCERNED = """
    SELECT 1 FROM inference_suspicion WHERE site_id = %(site)s AND raised_at <= %(last)s
    AND (cleared_at IS NULL OR cleared_at >= %(first)s)
    AND (cardinality(sources) >= %(sources)s OR code = 'passed_at_stop')
    LIMIT 1
"""


def replace_suspicions(
    site: Site, origin: str, suspicions: Iterable[Suspicion], since: datetime, until: datetime
) -> None:
    """Put these in place of those that were settled from one time until before another."""
    fresh: dict[tuple[object, ...], Suspicion] = {}
    for each in suspicions:
        each.site, each.origin = site, origin
        fresh.setdefault(_values(each, _KEY), each)
    replaced = Q(settled_at__gte=since, settled_at__lt=until)
    # A correction may have settled one earlier than before.
    replaced |= Q(raised_at__in={each.raised_at for each in fresh.values()})
    gone = []
    for old in Suspicion.objects.filter(replaced, site=site, origin=origin):
        new = fresh.get(key := _values(old, _KEY))
        if new and _values(new, ("settled_at", *_CONTENT)) == _values(
            old, ("settled_at", *_CONTENT)
        ):
            del fresh[key]
        elif new or since <= old.settled_at < until:
            gone.append(old)
    delete_rows(
        Suspicion,
        ("site_id", "origin", *_KEY),
        [(site.pk, *_values(e, ("origin", *_KEY))) for e in gone],
    )
    Suspicion.objects.bulk_create(fresh.values(), batch_size=1_000)
    if changed := [*gone, *fresh.values()]:
        first = min(each.raised_at for each in changed)
        _mark(site, first, max(each.cleared_at or LATEST for each in changed))


def note_events(site: Site, events: Sequence[StoredEvent]) -> None:
    """Have the verdicts looked at again that some events, come or gone, may bear on."""
    types = {each.type for each in events}
    first, last = min(e.time for e in events), max(e.time for e in events)
    # Any event shows that its logger was at work, which matters only beside another logger.
    asked = {"site": site.pk, "first": first - LONGEST_PAUSE, "last": last + LONGEST_PAUSE}
    least_sources = 2
    if not types.isdisjoint(_FAR_REACHING):
        first, last, least_sources = EARLIEST, LATEST, 0
        asked |= {"first": first, "last": last}
    elif "fault.raised" in types or "fault.cleared" in types:
        last, least_sources = LATEST, 0
        asked |= {"last": last}
    if not execute(_CONCERNED, asked | {"sources": least_sources}):
        return
    _mark(site, first, last)
    near = Suspicion.objects.filter(site=site, raised_at__range=(asked["first"], asked["last"]))
    trains = near.filter(origin=Origin.CONDITION).values_list("element", "raised_at")
    pending_work.mark(site, CROSSING, spans_by_key((name.encode(), at) for name, at in trains))


def publish(site: Site) -> None:
    """Bring findings and alarms into line with the suspicions that were marked."""
    spans = [*pending_work.take(site, _WORK).values(), *filter(None, [take_change(site, WATCHER)])]
    if not spans:
        return
    first = min(start for start, _ in spans) - LONGEST_PAUSE
    last = min(max(end for _, end in spans), LATEST) + LONGEST_PAUSE
    own = Suspicion.objects.filter(site=site).exclude(origin=Origin.CONDITION)
    touching = Q(cleared_at=None) | Q(cleared_at__gte=first), Q(raised_at__lte=last)
    suspicions = list(own.filter(*touching).exclude(code=gaps.GAP))
    findings: dict[str, list[Finding]] = {Origin.INFERRED: [], Origin.SAFETY: []}
    if suspicions:
        judge = _Judge(derived_history_of(site), suspicions)
        doubted = defaultdict(list)
        for each in suspicions:
            doubt = "" if (is_explained := judge.is_explained(each)) else judge.doubt(each)
            if doubt != each.doubt:
                doubted[doubt].append(each)
            if not (is_explained or doubt):
                findings[each.origin].append(_finding(each))
        for doubt, some in doubted.items():
            for each in some:
                each.doubt = doubt
            Suspicion.objects.bulk_create(
                some,
                batch_size=1_000,
                update_conflicts=True,
                unique_fields=["site", "origin", *_KEY],
                update_fields=["doubt"],
            )
    earlier = [each for each in suspicions if each.raised_at < first]
    if [
        origin
        for origin in findings
        if _store(site, origin, findings[origin], earlier, first, last)
    ]:
        refresh_alarms(site)


class _Judge:
    """Holds some suspicions against all else that is known of their time."""

    def __init__(self, history: History, suspicions: Sequence[Suspicion]) -> None:
        site, self._history = history.site, history
        self._is_on, self._clocks = settings_of(history).on, SiteClocks(history)
        start = min(each.raised_at for each in suspicions) - _LOST_FOR
        end = max(each.cleared_at or LATEST for each in suspicions) + _REPORTED_WITHIN
        self._gaps: dict[str, list[Suspicion]] = defaultdict(list)
        self._inferred: dict[str, list[Suspicion]] = defaultdict(list)
        self._faults: dict[str, list[Occurrence]] = defaultdict(list)
        self._windows: dict[str, list[Window]] = defaultdict(list)
        if not self._is_on:
            return
        inferred = Suspicion.objects.filter(site=site, origin=Origin.INFERRED, raised_at__lte=end)
        for each in inferred.filter(Q(cleared_at=None) | Q(cleared_at__gte=start)):
            (
                self._gaps[each.ref] if each.code == gaps.GAP else self._inferred[each.element]
            ).append(each)
        names = {"", *self._inferred, *(each.details.get("ahead", "") for each in suspicions)}
        faults = Fault.objects.get_queryset().overlapping(start, end)
        for fault in faults.filter(site=site, element__in=names):
            self._faults[fault.element].append(fault)
        for window in Window.objects.overlapping(start, end).filter(site=site).order_by("start"):
            self._windows[window.element].append(window)

    def is_explained(self, suspicion: Suspicion) -> bool:
        if suspicion.origin == Origin.SAFETY:
            return self._is_inferred_too(suspicion)
        if suspicion.code == "signal_dropped" and self._was_passed_unseen(suspicion):
            return True
        return self._is_reported(suspicion) or self._is_in_maintenance(suspicion)

    def doubt(self, suspicion: Suspicion) -> str:
        """Why it cannot be judged, if it cannot. The runtime knows all that it did."""
        time, sources = suspicion.raised_at, suspicion.sources
        is_monitors = suspicion.origin == Origin.SAFETY
        if not self._is_on or (is_monitors and sources == [RUNTIME_SOURCE]):
            return ""
        for gap in (each for source in sources for each in self._gaps.get(source, ())):
            kind, end = gap.details["reason"], gap.cleared_at or LATEST
            # What stays wrong after everything has changed at once is a failure of the supply.
            is_over = kind != gaps.JOLT or (suspicion.cleared_at or LATEST) <= end
            if gap.raised_at <= time <= end and is_over:
                return Doubt.RESTART if kind in (gaps.RESTART, gaps.JOLT) else Doubt.SILENCE
        if suspicion.code == PASSED_AT_STOP and self._missed_its_clearing(suspicion):
            return Doubt.SILENCE
        if len(sources) < 2:
            return ""
        if not self._clocks.among(sources, time).is_known:
            return Doubt.CLOCKS
        needs_all = is_monitors or suspicion.code in _BY_ABSENCE
        if needs_all and not all(is_heard(self._history, each, time) for each in sources):
            return Doubt.SILENCE
        return ""

    def _missed_its_clearing(self, passing: Suspicion) -> bool:
        """Whether a signal's lamps changed with the train, after a Stop that seemed to last long.

        Then the log has a hole, in which the signal cleared.
        """
        if passing.details["stop_s"] < LONGEST_PAUSE.total_seconds():
            return False
        outputs = self._history.corrections.outputs.values()
        own = (each for each in outputs if each.element == passing.element and each.is_state)
        contacts = [name for each in own for name in each.contacts]
        soon = passing.raised_at, passing.raised_at + _SAME_MOMENT
        return self._history.events().filter(element__in=contacts, time__range=soon).exists()

    def _was_passed_unseen(self, drop: Suspicion) -> bool:
        """Whether the train put the signal back itself, as it went where no section showed it."""
        return any(
            each.code == "train_lost" and timedelta(0) <= each.raised_at - drop.raised_at <= _TAIL
            for each in self._inferred.get(drop.details["train_in"], ())
        )

    def _is_reported(self, suspicion: Suspicion) -> bool:
        code, start = suspicion.code, suspicion.raised_at
        end = (suspicion.cleared_at or LATEST) + _REPORTED_WITHIN

        def stands(fault: Occurrence) -> bool:
            return fault.raised_at <= end and (fault.cleared_at or LATEST) >= start - _SAME_MOMENT

        for fault in filter(stands, self._faults.get(suspicion.element, ())):
            is_its_cause = fault.down_from is not None or code == "aspect_held_back"
            # A report that stays open does not stand for the next train that does the same.
            is_recent = code not in _OF_TRAINS or fault.raised_at >= start - _REPORTED_WITHIN
            if (fault.code == code and is_recent) or (is_its_cause and code not in _OF_TRAINS):
                return True
        if code == PASSED_AT_STOP:
            # The section beyond the signal failed, and says so.
            beyond = self._faults.get(suspicion.details["ahead"], ())
            return any(e.down_from and abs(e.down_from - start) <= _SAME_MOMENT for e in beyond)
        cuts = (each for each in self._faults.get("", ()) if each.code in COMMON_CAUSES)
        return code not in INFERRED_DANGERS and any(
            stands(each) and each.raised_at <= start + _REPORTED_WITHIN and each.down_from
            for each in cuts
        )

    def _is_in_maintenance(self, suspicion: Suspicion) -> bool:
        """Whether it came and went within planned work. No window hides what endangered a train."""
        if suspicion.code in INFERRED_DANGERS or suspicion.cleared_at is None:
            return False
        # Testing a section or a point drops the signals before it.
        names = {"", suspicion.element}
        if suspicion.code not in INFERRED_FAULTS:
            names.update(suspicion.details["shown"])
        covered = suspicion.raised_at
        windows = (each for name in names for each in self._windows.get(name, ()))
        for window in sorted(windows, key=lambda each: each.start):
            if window.start <= covered < window.end:
                covered = window.end
                if covered >= suspicion.cleared_at:
                    return True
        return False

    def _is_inferred_too(self, finding: Suspicion) -> bool:
        """Whether inference tells the same thing as the safety monitor, and more exactly."""
        code, time, other = finding.code, finding.raised_at, finding.details["other"]
        same: Iterable[Suspicion] = ()
        if code.startswith("point_moved"):
            # Two contacts cannot tell lost detection from a throw, until detection is back.
            same = (
                each
                for each in self._inferred.get(finding.element, ())
                if each.code in ("detection_flicker", "detection_lost")
                and abs(each.raised_at - time) <= _SAME_MOMENT
                and not each.details.get("has_moved")
            )
        elif code == "occupied_ahead":
            same = (
                each
                for each in self._inferred.get(other, ())
                if each.code == "train_lost" and each.raised_at <= time < _found_at(each)
            )
        elif code.startswith("released"):
            same = (
                each
                for own in self._inferred.values()
                for each in own
                if each.code == "release_too_short" and abs(each.raised_at - time) <= _SAME_MOMENT
            )
        return any(not self.is_explained(each) and not self.doubt(each) for each in same)


def _found_at(lost: Suspicion) -> datetime:
    is_found = lost.cleared_at and lost.cleared_at > lost.raised_at
    return lost.cleared_at if lost.cleared_at and is_found else lost.raised_at + _LOST_FOR


def _finding(suspicion: Suspicion) -> Finding:
    code, raised_at = suspicion.code, suspicion.raised_at
    if suspicion.origin == Origin.SAFETY:
        return Finding(
            element=suspicion.element,
            code=code,
            raised_at=raised_at,
            position=suspicion.position,
            text=suspicion.text,
        )
    severity = _SEVERITIES.get(code, Severity.DISTURBANCE)
    reason = suspicion.details["reason"]
    # A danger stays until a person has looked into it, and so does a train that was never found.
    is_left_open = code in INFERRED_DANGERS or reason == "lost"
    return Finding(
        element=suspicion.element,
        code=code,
        ref=suspicion.ref,
        severity=Severity.FAULT if reason == "under_train" else severity,
        raised_at=raised_at,
        down_from=raised_at if code in INFERRED_FAULTS else None,
        cleared_at=None if is_left_open else suspicion.cleared_at,
        position=suspicion.position,
        details=suspicion.details,
    )


def _store(
    site: Site,
    origin: str,
    findings: Sequence[Finding],
    earlier: Sequence[Suspicion],
    first: datetime,
    last: datetime,
) -> bool:
    """Make these the findings of a period, and of some suspicions before it. False if they were."""
    judged = {
        (key_of(site, origin, each.element, each.code, each.ref), each.raised_at)
        for each in earlier
        if each.origin == origin
    }
    fresh = {(key_of(site, origin, e.element, e.code, e.ref), e.raised_at): e for e in findings}
    in_scope = Q(raised_at__range=(first, last)) | Q(raised_at__in={time for _, time in judged})
    outdated = []
    for old in Occurrence.objects.filter(in_scope, site=site, origin=origin):
        key = bytes(old.key), old.raised_at
        if key in fresh and astuple(fresh[key]) == _values(old, Finding.__struct_fields__):
            del fresh[key]
        elif old.raised_at >= first or key in judged:
            outdated.append(old)
    if not (outdated or fresh):
        return False
    delete_rows(Occurrence, ("key", "raised_at"), [(bytes(e.key), e.raised_at) for e in outdated])
    spans: dict[bytes, Span] = spans_by_key((bytes(e.topic), e.raised_at) for e in outdated)
    pending_work.mark(site, pending_work.ALARMS, spans)
    store_findings(site, origin, fresh.values())
    note_changed_hours(site, [*(e.raised_at for e in outdated), *(time for _, time in fresh)])
    return True


def _mark(site: Site, first: datetime, last: datetime) -> None:
    pending_work.mark(site, _WORK, {b"": (first, last)})


def _values(row: object, names: Sequence[str]) -> tuple[object, ...]:
    return tuple(getattr(row, name) for name in names)
