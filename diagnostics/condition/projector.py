"""Gathers readings batch by batch. Deriving and judging wait until the site has caught up."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime

import msgspec
from django.db.models import Q, QuerySet

from diagnostics import pending_work
from diagnostics.alarms.findings import forget_findings
from diagnostics.clocks.agreement import take_change, watch
from diagnostics.clocks.crossings import crossing_sources
from diagnostics.condition import quantities, roads, series
from diagnostics.condition.durations import CROSSING, TIMED_TYPES, derive_durations
from diagnostics.condition.limits import LIMIT_SET
from diagnostics.condition.restarts import RESTARTED, restart_of
from diagnostics.condition.series import Row, SeriesName
from diagnostics.condition.shunting import FEED_FAULTS, states_read_again
from diagnostics.condition.warnings import judge_series, raise_overdue
from diagnostics.counters.projector import INCREMENTED
from diagnostics.models import BaselineRestart, CrossingRoadSection, Limit, Origin, Reading, Series
from diagnostics.models.counters import AUTOMATIC
from diagnostics.observation.clock import split_premature
from history.corrections import Corrections
from history.events import derived_history_of
from history.models import HistoryEvent
from history.projection import Projector
from history.timeline import Span, spans_by_key
from journal.events import DESK_SOURCE, RUNTIME_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST, parse_instant

MEASURED, RAISED = "measurement.taken", "fault.raised"


class ConditionProjector(Projector):
    name = "condition"
    version = 4
    # It reads the sources, their silences and clocks, and judges the figures of curves.
    after = ("observation", "clocks", "curves")
    types = frozenset({*TIMED_TYPES, MEASURED, RAISED, INCREMENTED, LIMIT_SET, RESTARTED})

    def __init__(self) -> None:
        watch(self.name)

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        by_type = _mark_states(site, events)
        units, readings = _readings([*by_type[MEASURED], *by_type[INCREMENTED]])
        series.register(site, units)
        series.add_reported(site, readings)
        roads.add_islands(site, by_type[CROSSING])
        for event in by_type[LIMIT_SET]:
            if event.source == DESK_SOURCE:
                _add_limit(site, event)
        restarts = [restart_of(site, e) for e in by_type[RESTARTED] if e.source == DESK_SOURCE]
        _mark_restarted(site, BaselineRestart.objects.bulk_create(restarts))

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        by_type = _mark_states(site, events)
        series.remove_reported(site, _readings([*by_type[MEASURED], *by_type[INCREMENTED]])[1])
        if crossings := {e.element for e in by_type[CROSSING] if e.element and "island" in e.data}:
            roads.refresh(site, crossings)
        positions = [event.position for event in by_type[LIMIT_SET]]
        for limit in Limit.objects.filter(site=site, position__in=positions):
            _mark_limited(site, limit)
            limit.delete()
        if positions := [event.position for event in by_type[RESTARTED]]:
            restarts = BaselineRestart.objects.filter(site=site, position__in=positions)
            _mark_restarted(site, restarts)
            restarts.delete()

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        if before.aliases != after.aliases or before.layouts.differences(after.layouts):
            roads.refresh(site)
        if differences := before.layouts.differences(after.layouts):
            # The layout says when a point's motor is cut.
            throws = Series.objects.filter(site=site, quantity=quantities.THROW_TIME)
            spans = {bytes(key): differences[0] for key in throws.values_list("key", flat=True)}
            pending_work.mark(site, pending_work.SERIES, spans)

    def advance(self, site: Site, now: datetime) -> None:
        derive_durations(site)
        if span := take_change(site, self.name):
            _mark_warnings(site, span)
        judge_series(site)
        raise_overdue(site, site.expecting_until(now))

    def needs(self, site: Site, events: QuerySet[HistoryEvent]) -> list[Q]:
        return states_read_again(site, events)

    def reset(self, site: Site) -> None:
        forget_findings(site, Origin.CONDITION)
        for model in (Reading, Series, Limit, BaselineRestart, CrossingRoadSection):
            model.objects.filter(site=site).delete()


def _mark_warnings(site: Site, span: Span) -> None:
    """Have warning times judged again, now that more or less is known of the clocks."""
    history, timed = (
        derived_history_of(site),
        Series.objects.filter(site=site, quantity=quantities.WARNING_TIME),
    )
    keys = [each.key for each in timed if len(crossing_sources(history, each.element)) > 1]
    pending_work.mark(site, pending_work.SERIES, {bytes(key): span for key in keys})


def _mark_states(site: Site, events: Sequence[StoredEvent]) -> dict[str, list[StoredEvent]]:
    """Note whose figures must be worked out again. Returns the believable events by type."""
    by_type = defaultdict(list)
    for event in split_premature(events)[0]:
        by_type[event.type].append(event)
    work = {type: by_type[type] for type in TIMED_TYPES}
    work[pending_work.SHUNTING] = [
        *(e for e in by_type[MEASURED] if e.data["quantity"] == quantities.TRACK_VOLTAGE),
        *(e for e in by_type[RAISED] if e.data["code"] in FEED_FAULTS),
    ]
    pending_work.mark_each(site, {name: _spans_by_element(own) for name, own in work.items()})
    return by_type


def _spans_by_element(events: Sequence[StoredEvent]) -> dict[bytes, Span]:
    spans = spans_by_key((event.element or "", event.time) for event in events)
    return {element.encode(): span for element, span in spans.items()}


def _readings(
    events: Sequence[StoredEvent],
) -> tuple[dict[SeriesName, str], dict[SeriesName, list[Row]]]:
    """The unit and the readings of each series that some events report."""
    units: dict[SeriesName, str] = {}
    readings: dict[SeriesName, list[Row]] = defaultdict(list)
    for event in events:
        data, element = event.data, event.element or ""
        if event.type == INCREMENTED:
            if data["counter"] in AUTOMATIC:
                continue
            name, value, unit = (
                SeriesName(element, quantities.EMERGENCY_USE, data["counter"]),
                1.0,
                "",
            )
        elif event.source == RUNTIME_SOURCE and data["quantity"] == quantities.ROAD_CLOSED_TIME:
            # Derived from the states as well, since its warning cannot wait for the road to open.
            continue
        else:
            name = SeriesName(element, data["quantity"], str(data.get("part") or ""))
            value, unit = quantities.in_base_unit(data["value"], data.get("unit") or "")
        units[name] = max(unit, units.get(name, ""))
        readings[name].append((event.time, event.position, value))
    return units, readings


def _add_limit(site: Site, event: StoredEvent) -> None:
    limit = Limit.objects.create(
        site=site,
        position=event.position,
        time=event.time,
        event_id=event.id,
        element=event.element or "",
        quantity=msgspec.convert(event.data["quantity"], str),
        since=parse_instant(event.data["from"]),
        low=event.data.get("low"),
        high=event.data.get("high"),
    )
    _mark_limited(site, limit)


def _mark_limited(site: Site, limit: Limit) -> None:
    concerned = Series.objects.filter(site=site, quantity=limit.quantity)
    if limit.element:
        concerned = concerned.filter(element=limit.element)
    keys = concerned.values_list("key", flat=True)
    pending_work.mark(
        site, pending_work.SERIES, {bytes(key): (limit.since, limit.since) for key in keys}
    )


def _mark_restarted(site: Site, restarts: Iterable[BaselineRestart]) -> None:
    concerned = Series.objects.filter(site=site, element__in=[each.element for each in restarts])
    keys = concerned.values_list("key", flat=True)
    series.mark_changed(site, [(bytes(key), EARLIEST) for key in keys])
