"""Works out again the durations of the elements whose states have changed."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import islice
from operator import attrgetter

from msgspec.structs import replace

from diagnostics import pending_work
from diagnostics.condition import quantities, series, timing
from diagnostics.condition.judging import OVERDUE
from diagnostics.condition.missed_trains import MissedTrains
from diagnostics.condition.series import Row, SeriesName
from diagnostics.condition.shunting import derive_shunting
from diagnostics.condition.state_log import StateLog
from diagnostics.condition.timing import CrossingTimer, StateChange, TimedDuration
from diagnostics.models import CrossingRoadSection, ElementSource, Series, Silence
from history.events import derived_history_of
from history.timeline import spans_by_key
from journal.events import RUNTIME_SOURCE
from journal.models import Site
from journal.times import LATEST
from journal.validation import STATES
from signalbox.runtime.event_builder import STARTED

SECTION, CROSSING = "section.changed", "crossing.changed"
MACHINES = ("point.changed", "derailer.changed")
TIMED_TYPES = (SECTION, CROSSING, *MACHINES)
# The runtime times these from its own inputs, which is more exact, and tells barriers apart.
MEASURED_BY_RUNTIME = (quantities.WARNING_TIME, quantities.LOWERING_TIME, quantities.RAISING_TIME)

ChangedSince = Mapping[str, datetime]

_LONGEST_PULSE = timedelta(seconds=max(timing.SHORTEST_S.values()))


def derive_durations(site: Site) -> None:
    work = pending_work.take_each(
        site, [*TIMED_TYPES, pending_work.SILENCES, pending_work.SHUNTING]
    )
    changed = {
        name: {key.decode(): first for key, (first, _) in spans.items()}
        for name, spans in work.items()
    }
    for type in MACHINES:
        if changed[type]:
            _derive_throws(site, type, changed[type])
    if changed[SECTION]:
        _derive_flicker(site, changed[SECTION])
    if circuits := [*changed[SECTION].items(), *changed[pending_work.SHUNTING].items()]:
        derive_shunting(site, {name: span[0] for name, span in spans_by_key(circuits).items()})
    if crossings := _crossings_concerned(site, changed):
        _derive_crossings(site, crossings)


def _derive_throws(site: Site, type: str, changed: ChangedSince) -> None:
    log = StateLog(site, type)
    at_rest = [state for state in STATES[type] if state != "moving"]
    logs = log.changes(log.last_before(changed, at_rest))
    parts = [(quantities.THROW_TIME, end) for end in timing.END_POSITIONS if end in at_rest]
    restarts = _restarts(site, min(changed.values()) - timedelta(seconds=timing.LONGEST_THROW_S))
    throws = ((name, timing.throw_times(changes, restarts)) for name, changes in logs)
    _store(site, changed, parts, throws)


def _restarts(site: Site, since: datetime) -> list[datetime]:
    events = derived_history_of(site).events()
    starts = events.filter(type=STARTED, source=RUNTIME_SOURCE, time__gte=since)
    return list(starts.order_by("time").values_list("time", flat=True))


def _derive_flicker(site: Site, changed: ChangedSince) -> None:
    log = StateLog(site, SECTION)
    earlier = {section: time - _LONGEST_PULSE for section, time in changed.items()}
    logs = log.changes(log.last_before(earlier, STATES[SECTION]))
    parts = [(quantities.FLICKER, "")]
    _store(site, changed, parts, ((name, timing.short_pulses(changes)) for name, changes in logs))


def _store(
    site: Site,
    changed: ChangedSince,
    parts: Sequence[tuple[str, str]],
    durations: Iterable[tuple[str, Iterable[TimedDuration]]],
) -> None:
    found: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    for element, timed in durations:
        for each in timed:
            found[element, each.quantity, each.part].append((each.time, each.position, each.value))
    readings = {SeriesName(*name): rows for name, rows in found.items()}
    since = {
        SeriesName(element, *part): time for element, time in changed.items() for part in parts
    }
    series.replace_derived(site, since, readings)


def _crossings_concerned(site: Site, changed: Mapping[str, ChangedSince]) -> dict[str, datetime]:
    times = list(changed[CROSSING].items())
    if sections := changed[SECTION]:
        roads = CrossingRoadSection.objects.filter(site=site, section__in=sections)
        times += [(road.crossing, sections[road.section]) for road in roads]
    if sources := changed[pending_work.SILENCES]:
        timed = Series.objects.filter(site=site, quantity__in=OVERDUE).values("element")
        links = ElementSource.objects.filter(site=site, source__in=sources, element__in=timed)
        times += [(link.element, sources[link.source]) for link in links]
    return {crossing: first for crossing, (first, _) in spans_by_key(times).items()}


def _derive_crossings(site: Site, changed: ChangedSince) -> None:
    log = StateLog(site, CROSSING)
    # Back to before the last closure, so that whatever ends after the change is seen to begin.
    closing = [state for state in STATES[CROSSING] if state != "open"]
    starts = log.last_before(log.last_before(changed, closing), ["open"])
    parts = [(quantity, "") for quantity in (*MEASURED_BY_RUNTIME, *OVERDUE)]
    # A correction may have left a crossing with no states at all.
    logs = {crossing: list(changes) for crossing, changes in log.changes(starts)}
    for crossing in changed:
        own = logs.get(crossing, [])
        simulated = {change.position for change in own if change.source == RUNTIME_SOURCE}
        streams = [_silences(site, crossing, starts[crossing]), own]
        if len(simulated) < len(own):
            streams.append(_trains(site, crossing, starts[crossing]))
        timer, missed = CrossingTimer(), MissedTrains(site, crossing)
        timed = [
            each
            for change in heapq.merge(*streams, key=attrgetter("time"))
            for each in timer.take(missed.checked(change, timer))
            if each.position not in simulated or each.quantity not in MEASURED_BY_RUNTIME
        ]
        _store(site, {crossing: changed[crossing]}, parts, [(crossing, timed)])
        missed.store(changed[crossing])
        _note_running(site, crossing, timer)


def _trains(site: Site, crossing: str, start: datetime) -> list[StateChange]:
    roads = CrossingRoadSection.objects.filter(site=site, crossing=crossing)
    log = StateLog(site, SECTION)
    starts = log.last_before({road.section: start for road in roads}, STATES[SECTION])
    return sorted(
        replace(change, state=timing.TRAIN)
        for _, changes in log.changes(starts)
        for change in islice(changes, 1, None)
        if change.state == "occupied" and change.source != RUNTIME_SOURCE
    )


def _silences(site: Site, crossing: str, start: datetime) -> list[StateChange]:
    sources = ElementSource.objects.filter(site=site, element=crossing).values("source")
    marks = []
    for silence in Silence.objects.filter(site=site, source__in=sources, end__gte=start):
        # It begins just after its source's last event, and ends just before the next.
        begun = silence.start + timedelta.resolution
        marks.append(StateChange(begun, timing.SILENCE, silence.position, silence.source))
        marks.append(StateChange(silence.end, timing.HEARD_AGAIN, silence.position, silence.source))
    return sorted(marks)


def _note_running(site: Site, crossing: str, timer: CrossingTimer) -> None:
    names = [SeriesName(crossing, quantity, "") for quantity in OVERDUE]
    series.register(site, dict.fromkeys(names, "s"))
    for name in names:
        begun = timer.running if name.quantity == timer.running_quantity else None
        since, position = (begun.time, begun.position) if begun else (None, None)
        Series.objects.filter(key=name.key(site)).update(
            running_since=since, running_position=position
        )
    pending_work.mark(
        site, pending_work.SERIES, {name.key(site): (LATEST, LATEST) for name in names}
    )
