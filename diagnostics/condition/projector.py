"""Gathers readings batch by batch. Deriving and judging wait until the site has caught up."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

import msgspec

from diagnostics import pending_work
from diagnostics.alarms.findings import forget_findings
from diagnostics.condition import quantities, series
from diagnostics.condition.durations import CROSSING, TIMED_TYPES, derive_durations
from diagnostics.condition.limits import LIMIT_SET
from diagnostics.condition.series import Row, SeriesName
from diagnostics.condition.warnings import judge_series, raise_overdue
from diagnostics.counters.projector import INCREMENTED
from diagnostics.models import CrossingRoadSection, Limit, Origin, Reading, Series
from diagnostics.models.counters import AUTOMATIC
from diagnostics.observation.clock import split_premature
from diagnostics.spans import Span, spans_by_key
from history.elements import LAYOUT_LOADED
from interlocking.layout.model import Layout
from journal.bulk import columns_of, execute
from journal.events import DESK_SOURCE, RUNTIME_SOURCE, StoredEvent
from journal.models import Site
from journal.projection import Projector
from journal.times import EARLIEST, parse_instant

MEASURED = "measurement.taken"


class ConditionProjector(Projector):
    name = "condition"
    # It reads the sources and their silences.
    after = ("observation",)
    types = frozenset({*TIMED_TYPES, MEASURED, INCREMENTED, LAYOUT_LOADED, LIMIT_SET})

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        timely, _premature = split_premature(events)
        by_type = defaultdict(list)
        for event in timely:
            by_type[event.type].append(event)
        pending_work.mark_each(
            site, {type: _spans_by_element(by_type[type]) for type in TIMED_TYPES}
        )
        _add_readings(site, [*by_type[MEASURED], *by_type[INCREMENTED]])
        islands = [event for event in by_type[CROSSING] if "island" in event.data]
        _add_roads(site, [*islands, *by_type[LAYOUT_LOADED]])
        for event in by_type[LIMIT_SET]:
            if event.source == DESK_SOURCE:
                _add_limit(site, event)

    def advance(self, site: Site, now: datetime) -> None:
        derive_durations(site)
        judge_series(site)
        raise_overdue(site, now)

    def reset(self, site: Site) -> None:
        forget_findings(site, Origin.CONDITION)
        for model in (Reading, Series, Limit, CrossingRoadSection):
            model.objects.filter(site=site).delete()


def _spans_by_element(events: Sequence[StoredEvent]) -> dict[bytes, Span]:
    spans = spans_by_key((event.element or "", event.time) for event in events)
    return {element.encode(): span for element, span in spans.items()}


def _add_readings(site: Site, events: Sequence[StoredEvent]) -> None:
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
    series.register(site, units)
    series.add_reported(site, readings)


def _add_roads(site: Site, events: Sequence[StoredEvent]) -> None:
    if roads := {road for event in events for road in _roads(event)}:
        added = execute(
            "INSERT INTO diagnostics_road (site_id, crossing, section)"
            " SELECT %s, * FROM unnest(%s::text[], %s::text[])"
            " ON CONFLICT DO NOTHING RETURNING crossing",
            [site.pk, *columns_of(roads)],
        )
        pending_work.mark(
            site, CROSSING, {name.encode(): (EARLIEST, EARLIEST) for (name,) in added}
        )


def _roads(event: StoredEvent) -> Iterator[tuple[str, str]]:
    if event.type == LAYOUT_LOADED:
        if document := event.data.get("layout"):
            for name, crossing in Layout.from_document(document).crossings.items():
                yield from ((name, section) for section in crossing.road_sections)
    elif event.element and (island := event.data.get("island")):
        sections = island if isinstance(island, list) else [island]
        yield from ((event.element, str(section)) for section in sections)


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
    concerned = Series.objects.filter(site=site, quantity=limit.quantity)
    if limit.element:
        concerned = concerned.filter(element=limit.element)
    keys = concerned.values_list("key", flat=True)
    pending_work.mark(
        site, pending_work.SERIES, {bytes(key): (limit.since, limit.since) for key in keys}
    )
