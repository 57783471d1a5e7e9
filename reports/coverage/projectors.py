"""Keeps the tables from which long silences and the periods of imported files are read."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import msgspec
from django.db.models import F, Max, Min

from diagnostics.observation.changes import note_changed_hours
from diagnostics.observation.clock import MAX_AHEAD
from history.events import derived_history_of, recorded_events
from history.projection import Projector
from history.timeline import Span, spans_by_key
from journal.bulk import columns_of, execute
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST
from loggers.files.imports import RECORDED
from reports.coverage.files import FilePeriod
from reports.models import ImportPart, SourceWeek

WEEK = timedelta(days=7)
_LATE = timedelta(hours=1)

_EXTEND = """
    INSERT INTO reports_sourceweek AS known (site_id, source, start, first_at, last_at)
    SELECT %s, * FROM unnest(%b::text[], %b::timestamptz[], %b::timestamptz[], %b::timestamptz[])
    ON CONFLICT (site_id, source, start) DO UPDATE
    SET first_at = least(known.first_at, excluded.first_at),
        last_at = greatest(known.last_at, excluded.last_at)
"""


class SourceWeekProjector(Projector):
    name = "source weeks"
    # It adds to the changed hours.
    after = ("observation",)

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        if not (weeks := _weeks(events)):
            return
        # An event that comes on time ends its source's history, and splits no silence.
        if min(first for first, _ in weeks.values()) < events[-1].recorded_at - _LATE:
            _note_silences_before(site, weeks)
        execute(_EXTEND, [site.pk, *columns_of((*key, *span) for key, span in weeks.items())])

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        weeks = _weeks(events)
        _note_silences_before(site, weeks)
        standing = derived_history_of(site).events()
        signs = standing.filter(part=0, time__lte=F("recorded_at") + MAX_AHEAD)
        for (source, start), (first, last) in weeks.items():
            row = SourceWeek.objects.filter(site=site, source=source, start=start)
            if (known := row.first()) is None or (known.first_at < first and last < known.last_at):
                continue
            own = signs.filter(source=source, time__range=(known.first_at, known.last_at))
            instants = own.order_by("time").values_list("time", flat=True)
            if first_at := instants.first():
                row.update(first_at=first_at, last_at=instants.last())
            else:
                row.delete()

    def reset(self, site: Site) -> None:
        SourceWeek.objects.filter(site=site).delete()


class ImportPartProjector(Projector):
    name = "import parts"
    after = ("source weeks",)
    types = frozenset({RECORDED})
    source = DESK_SOURCE

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        for event in events:
            first_position = event.position - event.data["events"]
            stated = event.data.get("periods")
            periods = (
                _periods_between(site, first_position, event.position)
                if stated is None
                else msgspec.convert(stated, list[FilePeriod])
            )
            ImportPart.objects.create(
                site=site,
                position=event.position,
                first_position=first_position,
                number=event.data["import"] or event.position,
                periods=msgspec.to_builtins(periods),
                stated=stated is not None,
            )
            spans = {(each.source, each.span[0]): each.span for each in periods}
            _note_silences_before(site, spans)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        positions = [event.position for event in events]
        ImportPart.objects.filter(site=site, position__in=positions).delete()

    def reset(self, site: Site) -> None:
        ImportPart.objects.filter(site=site).delete()


def _weeks(events: Sequence[StoredEvent]) -> dict[tuple[str, datetime], Span]:
    """The first and last of some events, by source and week."""
    numbered = spans_by_key(
        ((event.source, (event.time - EARLIEST).days // WEEK.days), event.time)
        for event in events
        if not event.part and event.source != DESK_SOURCE
        if event.time - event.recorded_at <= MAX_AHEAD
    )
    return {(source, EARLIEST + week * WEEK): span for (source, week), span in numbered.items()}


def _note_silences_before(site: Site, spans: dict[tuple[str, datetime], Span]) -> None:
    """Figures may change from the start of the silence in which, or after which, events fall."""
    changed = []
    for source, (first, _) in spans_by_key(
        (key[0], span[0]) for key, span in spans.items()
    ).items():
        [(before,)] = execute(
            "SELECT max(last_at) FROM reports_sourceweek"
            " WHERE site_id = %s AND source = %s AND last_at < %s",
            [site.pk, source, first],
        )
        changed.append(before or first)
    note_changed_hours(site, changed)


def _periods_between(site: Site, first_position: int, end_position: int) -> list[FilePeriod]:
    events = recorded_events(site).filter(position__gte=first_position, position__lt=end_position)
    rows = events.values_list("source").annotate(Min("time"), Max("time")).order_by("source")
    return [FilePeriod(*row) for row in rows]
