"""Reads archived events straight from their files, and tells which periods are archived."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db.models import Max, Min, QuerySet, Sum

from history.models import HistoryEvent
from history.projection import ArchiveNeededError
from journal import times
from journal.archive import reading
from journal.archive.parquet import Row
from journal.chain import ChainRecord
from journal.models import ArchiveFile, Site

# The last minutes before each cut stay in the database whole, as what follows is read with them.
LAST_MINUTES = timedelta(minutes=10)

# A period for each of some sites. An end that is None is open.
Periods = Mapping[Site, tuple[datetime | None, datetime | None]]


class ArchivedPeriod(NamedTuple):
    """The times between which some of a site's events are only in the archive, and how many."""

    site: Site
    start: datetime
    end: datetime
    events: int


def files_between(
    site: Site, start: datetime | None, end: datetime | None
) -> QuerySet[ArchiveFile]:
    """The files that must be brought back for the database to hold all events of a period."""
    start, end = start or times.EARLIEST, end or times.LATEST
    return reading.files_out(site).filter(last_time__gte=start, first_time__lte=end)


def archived_periods(periods: Periods) -> list[ArchivedPeriod]:
    """For each site, what is archived of the files that touch its period."""
    out = ArchiveFile.objects.filter(site__in=list(periods), removed__gt=0)
    archiving = set(out.values_list("site", flat=True).distinct())
    found = []
    for site in (each for each in periods if each.pk in archiving):
        whole = files_between(site, *periods[site]).aggregate(
            start=Min("first_time"), end=Max("last_time"), events=Sum("removed")
        )
        if whole["events"]:
            found.append(ArchivedPeriod(site, **whole))
    return found


def require_history_from(site: Site, since: datetime) -> None:
    """For a projector's `advance`, before it reads all events from a time on, and a few before."""
    until = reading.archived_until(site)
    if until and since < until - LAST_MINUTES / 2:
        raise ArchiveNeededError(since)


def recorded_in_archive(site: Site, positions: Collection[int]) -> list[HistoryEvent]:
    """Events as they arrived, from the files. Raises ArchiveError."""
    return [
        HistoryEvent(site=site, overlaid=False, replaced=False, **_as_recorded(record, hash))
        for record, hash in reading.records_at(site, positions)
    ]


def history_in_archive(site: Site, positions: Collection[int]) -> list[HistoryEvent]:
    """Events as corrected, and those derived from them, from the files. Raises ArchiveError."""
    found = []
    for file, within in reading.files_at(site, positions):
        rows = by_position(reading.derived_rows(file, within))
        for record, hash in reading.records_at(site, within):
            own = list(overlay_of(record, hash, rows.get(record.position, ())))
            found += [HistoryEvent(site=site, overlaid=True, replaced=False, **e) for e in own]
            if all(each["part"] for each in own):
                recorded = _as_recorded(record, hash)
                found.append(HistoryEvent(site=site, overlaid=False, replaced=False, **recorded))
    return found


def by_position(rows: Iterable[Row]) -> dict[int, list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row[0]].append(row)
    return grouped


def overlay_of(record: ChainRecord, hash: bytes, rows: Iterable[Row]) -> Iterator[dict[str, Any]]:
    """The overlay's fields, from a recorded event and the derived file's rows at its position."""
    for _, part, time, recorded_at, type, element, data in rows:
        fields = _as_recorded(record, hash)
        fields.update(part=part, time=time, recorded_at=recorded_at, type=type, element=element)
        if part:
            fields.update(data_json=data, hash=b"", actor=None, cause=record.id)
        yield fields


def _as_recorded(record: ChainRecord, hash: bytes) -> dict[str, Any]:
    more = {"part": 0, "recorded_time": record.time, "recorded_element": record.element}
    return {**record._asdict(), "hash": hash, **more}
