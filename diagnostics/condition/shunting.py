"""How well trains shunt each track circuit, from its level while it is occupied.

Each occupation gives the level that remained, and how much that moved. Both are in per cent of the
clear level before it, so that one limit suits circuits of any make.
"""

from bisect import bisect, bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from statistics import median
from typing import NamedTuple

from django.db.models import Max, Q, QuerySet

from diagnostics.condition import quantities, series
from diagnostics.condition.series import Row, SeriesName
from diagnostics.condition.state_log import StateLog
from diagnostics.condition.timing import StateChange
from diagnostics.models import Reading, Series
from history.events import derived_history_of
from history.models import HistoryEvent
from journal.bulk import execute, stream_rows
from journal.models import Site
from journal.times import EARLIEST
from journal.validation import STATES

# With one of these the section is occupied by its own failure, and not by a train.
FEED_FAULTS = ("ballast_wet", "supply_low")

_SECTION = "section.changed"
# The clear level is the highest of so many readings before, if they are no older than this.
_CLEAR_READINGS, _CLEAR_AGE = 300, timedelta(days=1)
# An occupation is judged by no more than its last readings.
_OCCUPIED_READINGS = 100
# The level changes a moment before the relay does.
_RELAY_LAG = timedelta(seconds=1)
# Readings this near either end may have caught the level on its way.
_EDGE = timedelta(seconds=2)
# A relay that drops at more than this share of the clear level has not been shunted.
_HIGHEST_SHUNTED = 0.7
# Lower readings are passed over by the clear level's own baseline in any case.
_LOWEST_MARKED = 0.15


class _Level(NamedTuple):
    """A reading, and its share of the clear level, which may not be known."""

    time: datetime
    position: int
    share: float | None
    # The place among the section's states of the occupation that it lies in.
    occupation: int | None


def derive_shunting(site: Site, changed: Mapping[str, datetime]) -> None:
    """Work out the figures again, for each section from its time on."""
    watched = Series.objects.filter(
        site=site, quantity=quantities.TRACK_VOLTAGE, element__in=list(changed)
    )
    for voltage in watched:
        _derive(site, voltage, max(changed[voltage.element], EARLIEST + 2 * _EDGE) - _EDGE)


def states_read_again(site: Site, events: QuerySet[HistoryEvent]) -> list[Q]:
    """Conditions for the states among some events against which later voltages are still read."""
    watched = list(Series.objects.filter(site=site, quantity=quantities.TRACK_VOLTAGE))
    if not watched:
        return []
    own = events.filter(element__in=[voltage.element for voltage in watched])
    ends = dict(own.values_list("element").annotate(Max("time")))
    return [
        Q(element=voltage.element, type=_SECTION, time__gte=_start_for(voltage, end))
        for voltage in watched
        if (end := ends.get(voltage.element))
    ]


def _start_for(voltage: Series, since: datetime) -> datetime:
    """The time of the first reading that is needed to judge those from a time on."""
    own = Reading.objects.filter(series=bytes(voltage.key))
    earlier = own.filter(time__lt=since).order_by("-time").values_list("time", flat=True)
    needed = list(earlier[: _CLEAR_READINGS + _OCCUPIED_READINGS + 1])
    return needed[-1] if needed else since


def _derive(site: Site, voltage: Series, since: datetime) -> None:
    section, key = voltage.element, bytes(voltage.key)
    own = Reading.objects.filter(series=key)
    start = _start_for(voltage, since)
    log = StateLog(site, _SECTION)
    logs = log.changes(log.last_before({section: start}, STATES[_SECTION]))
    states = [change for _, changes in logs for change in changes]
    if states and states[0].state == "occupied":
        # That may only repeat the state: the occupation began after the last clear.
        logs = log.changes(log.last_before({section: start}, ["clear"]))
        states = [change for _, changes in logs for change in changes]
    failures = _failures(site, section, min(states[0].time, start)) if states else []
    readings = stream_rows(
        "SELECT time, position, value FROM diagnostics_reading WHERE series = %b AND time >= %s"
        " ORDER BY time, value, position",
        [key, start],
    )
    residuals: list[Row] = []
    swings: list[Row] = []
    shunted: set[tuple[datetime, int]] = set()

    def marking(levels: Iterable[_Level]) -> Iterator[_Level]:
        for level in levels:
            if level.occupation is not None and level.share and level.time >= since:
                failed = _any_between(failures, states[level.occupation].time, level.time)
                if _LOWEST_MARKED < level.share <= _HIGHEST_SHUNTED and not failed:
                    shunted.add((level.time, level.position))
            yield level

    for time, position, shares in _occupations(
        marking(_levels(readings, states)), states, failures
    ):
        residuals.append((time, position, round(100 * median(shares), 1)))
        if len(shares) > 1:
            swings.append((time, position, round(100 * (max(shares) - min(shares)), 1)))
    found = {
        SeriesName(section, quantities.SHUNT_RESIDUAL, voltage.part): residuals,
        SeriesName(section, quantities.SHUNT_SWING, voltage.part): swings,
    }
    series.replace_derived(site, dict.fromkeys(found, since), found, dict.fromkeys(found, "%"))
    marked = set(own.filter(time__gte=since, shunted=True).values_list("time", "position"))
    for time, position in marked ^ shunted:
        execute(
            "UPDATE diagnostics_reading SET shunted = NOT shunted"
            " WHERE series = %b AND time = %s AND position = %s",
            [key, time, position],
        )
    series.mark_changed(site, [(key, time) for time, _ in marked ^ shunted])


def _failures(site: Site, section: str, since: datetime) -> list[datetime]:
    raised = derived_history_of(site).events().filter(type="fault.raised", element=section)
    recent = raised.filter(time__gte=max(since, EARLIEST + _EDGE) - _EDGE)
    return sorted(event.time for event in recent if event.data.get("code") in FEED_FAULTS)


def _any_between(times: Sequence[datetime], first: datetime, last: datetime) -> bool:
    return bisect_left(times, first - _EDGE) < bisect(times, last + _RELAY_LAG)


def _levels(readings: Iterable[Row], states: Sequence[StateChange]) -> Iterator[_Level]:
    """The readings, with their shares where the section was not clear.

    Where no state is known, a section counts as occupied at a quarter of its clear level.
    """
    times = [state.time for state in states]
    # The clear readings that may yet be the highest, each with its number.
    highest: deque[tuple[int, datetime, float]] = deque()
    for number, (time, position, value) in enumerate(readings):
        while highest and (
            highest[0][0] < number - _CLEAR_READINGS or time - highest[0][1] > _CLEAR_AGE
        ):
            highest.popleft()
        place = bisect(times, time + _RELAY_LAG) - 1
        is_occupied = place >= 0 and states[place].state == "occupied"
        share = min(abs(value) / highest[0][2], 10) if highest else None
        if is_occupied:
            yield _Level(time, position, share, place)
            continue
        is_low = place < 0 and share is not None and share <= quantities.IDLE_SHARE
        yield _Level(time, position, share if is_low else None, None)
        if value > 0:
            while highest and highest[-1][2] <= value:
                highest.pop()
            highest.append((number, time, value))


def _occupations(
    levels: Iterable[_Level], states: Sequence[StateChange], failures: Sequence[datetime]
) -> Iterator[tuple[datetime, int, list[float]]]:
    """When each occupation by a train ended, its last reading, and the shares that tell of it."""
    run: deque[_Level] = deque(maxlen=_OCCUPIED_READINGS)

    def ended(following: _Level | None) -> Iterator[tuple[datetime, int, list[float]]]:
        known = [(level.time, level.share) for level in run if level.share is not None]
        shares, place = [share for _, share in known], run[0].occupation
        if place is None:
            if following:
                yield following.time, run[-1].position, shares[1:-1] or [min(shares)]
        elif shares and place + 1 < len(states) and min(shares) <= _HIGHEST_SHUNTED:
            start, end = states[place].time, states[place + 1].time
            if not _any_between(failures, start, end):
                inner = [share for time, share in known if start + _EDGE <= time <= end - _EDGE]
                yield end, run[-1].position, inner or [min(shares)]

    for level in levels:
        is_low = level.occupation is not None or level.share is not None
        if run and (not is_low or level.occupation != run[0].occupation):
            yield from ended(level)
            run.clear()
        if is_low:
            run.append(level)
    if run:
        yield from ended(None)
