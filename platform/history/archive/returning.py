"""Puts archived events back into the database, exactly as they were. Their files stay."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Min, QuerySet
from msgspec.structs import replace

from history import derived
from history.archive.reading import by_position, overlay_of
from history.corrections import Corrections
from history.dispatch import Dispatcher
from history.models import HistoryEvent, Mention, Overlay
from history.projection import Projector, projectors
from history.timeline import Timeline
from journal import stream, times, wakeup
from journal.archive import reading
from journal.bulk import Progress, chunks, columns_of, copy_rows, execute
from journal.events import CORRECTION_TYPES, NewEvent, StoredEvent
from journal.models import ArchiveFile, Checkpoint, Event, Site
from journal.stream import RECORD_COLUMNS
from journal.times import EARLIEST
from journal.withdrawals import standing_withdrawals

# The schedule leaves events that were brought back alone for so long.
KEPT_FOR = timedelta(days=7)
POSITIONS_AT_ONCE = 5_000
# In place of a projector's name, in the failure that tells of a file that cannot be had.
ARCHIVE = "archive"

# Not COPY, which a preview's view of the table would refuse.
_INSERT = f"""
    INSERT INTO journal_event (site_id, {RECORD_COLUMNS}, hash) SELECT %s, * FROM unnest(
        %b::bigint[], %b::timestamptz[], %b::text[], %b::text[], %b::timestamptz[], %b::text[],
        %b::text[], %b::text[], %b::bigint[], %b::text[], %b::text[], %b::bytea[]
    )
"""


def bring_back(site: Site, files: QuerySet[ArchiveFile], progress: Progress | None = None) -> int:
    """Bring back some files' events now, a file at a time, and return how many there were.

    Raises ArchiveError before the first if one of them cannot be had.
    """
    wanted = list(files.filter(removed__gt=0))
    reading.check_reachable(wanted)
    returned = 0
    for done, first in enumerate((file.first for file in wanted), 1):
        with transaction.atomic():
            Checkpoint.objects.select_for_update().get(site=site)
            if file := reading.files_out(site).filter(first=first).first():
                returned += file.removed
                return_file(file, projectors())
        if progress:
            progress(done, len(wanted))
    return returned


def bring_back_positions(site: Site, first: int, last: int) -> None:
    bring_back(site, reading.files_out(site).filter(first__lte=last, last__gte=first))


def ask_for(site: Site, files: QuerySet[ArchiveFile]) -> None:
    """Have the workers bring back some files' events. Raises ArchiveError."""
    reading.check_reachable(files)
    files.update(wanted_until=times.now() + KEPT_FOR)
    wakeup.wake_projectors(site.pk)


def return_file(file: ArchiveFile, among: Sequence[Projector]) -> None:
    """The caller holds the site's checkpoint, in a transaction: a file is proven at its end."""
    site, overlay = file.site, by_position(reading.derived_rows(file))
    columns = {field.name: str(field.column) for field in Overlay._meta.concrete_fields}
    for some in chunks(reading.records(file), POSITIONS_AT_ONCE):
        span = some[0][0].position, some[-1][0].position
        in_table = Event.objects.filter(site=site, position__range=span)
        present = set(in_table.values_list("position", flat=True))
        if not (absent := [each for each in some if each[0].position not in present]):
            continue
        execute(_INSERT, [site.pk, *columns_of((*record, hash) for record, hash in absent)])
        if rows := [
            fields
            for record, hash in absent
            for fields in overlay_of(record, hash, overlay.get(record.position, ()))
        ]:
            names = ["site_id", *(columns[name] for name in rows[0])]
            copy_rows(Overlay, names, [(site.pk, *fields.values()) for fields in rows])
        if finders := [each for each in among if each.finds_events]:
            Dispatcher(site, finders).apply(events_between(site, *span, but=present))
    file.removed, file.before, file.wanted_until = 0, None, times.now() + KEPT_FOR
    file.save()
    site.projection_failures.filter(projector=ARCHIVE).delete()


def events_between(site: Site, first: int, last: int, but: Iterable[int]) -> list[StoredEvent]:
    """The history's events in a range of positions, as projectors are given them."""
    rows = execute(
        f"SELECT {RECORD_COLUMNS}, part FROM history_event WHERE site_id = (SELECT %s::integer)"
        " AND position BETWEEN %s AND %s AND position <> ALL(%b::bigint[]) AND NOT replaced",
        [site.pk, first, last, list(but)],
    )
    events = stream.stored_events(row[:-1] for row in rows)
    return [
        replace(event, part=row[-1]) if row[-1] else event
        for event, row in zip(events, rows, strict=True)
    ]


def needed_since(site: Site, before: Corrections, after: Corrections) -> datetime | None:
    """The time from which the history is read again when its corrections change, if it is."""
    starts = [stretch.first for stretch in derived.rewired_stretches(before, after)]
    starts += [start for start, _ in before.layouts.differences(after.layouts)]
    starts += _clock_starts(before, after)
    aliases = before.aliases.keys() | after.aliases.keys()
    renamed = [name for name in aliases if before.name_of(name) != after.name_of(name)]
    mentions = Mention.objects.filter(site=site, element__in=list(map(before.name_of, renamed)))
    starts += mentions.values_list("first_time", flat=True)
    for source, first, last in set(before.withdrawals) ^ set(after.withdrawals):
        own = HistoryEvent.objects.filter(site=site, source=source)
        if own.filter(type="source.heartbeat").exists():
            # A live source's silences are judged again from its first arrival.
            return EARLIEST
        starts += own.filter(position__range=(first, last)).aggregate(Min("time")).values()
        files = reading.files_out(site).filter(first__lte=last, last__gte=first)
        starts += files.aggregate(Min("first_time")).values()
    return min(filter(None, starts), default=None)


def check_correctable(site: Site, correction: NewEvent) -> None:
    """Raise ArchiveError if a correction bears on archived events whose files cannot be had."""
    if reading.archived_until(site) is None:
        return
    head = stream.head(site).position
    fields = {name: getattr(correction, name) for name in NewEvent.__struct_fields__}
    planned = StoredEvent(**fields, position=head + 1, recorded_at=times.now(), data_json="")
    made = stream.own_events(site, CORRECTION_TYPES, head)
    # From what deriving has taken up, so that a correction which is waiting can be undone.
    derived_through = Checkpoint.objects.get(site=site).correction_position
    before, after = (
        Corrections(notices, standing_withdrawals(site, notices))
        for notices in ([e for e in made if e.position <= derived_through], [*made, planned])
    )
    if since := needed_since(site, before, after):
        reading.check_reachable(reading.files_out(site).filter(last_time__gte=since))


def _clock_starts(before: Corrections, after: Corrections) -> Iterator[datetime]:
    """Where each stretch of a clock that is now read otherwise begins, in every reading of it."""
    for source in before.clocks.keys() | after.clocks.keys():
        old, new = (each.clocks.get(source, Timeline()) for each in (before, after))
        for start, end in old.differences(new):
            for shown in (start, *old.changes(), *new.changes()):
                if start <= shown < end:
                    yield min(shown, before.time_of(source, shown), after.time_of(source, shown))
