"""Writes a range of a site's chain to an archive file, and holds a file against the table."""

import hashlib
from collections.abc import Callable, Iterator

from journal import stream
from journal.archive import parquet, reading
from journal.archive.parquet import DERIVED_COLUMNS, EVENT_COLUMNS, FORMAT, Row, Statement
from journal.archive.places import derived_place, events_place, superseded_place
from journal.chain import ChainRecord
from journal.errors import ArchiveError
from journal.events import DESK_SOURCE
from journal.models import ArchiveFile, Site


def removal_lock(site: Site) -> str:
    """The name of the lock that keeps events from leaving the table while it is being verified."""
    return f"removal {site.pk}"


def write_events(site: Site, folder: str, first: int, last: int) -> ArchiveFile:
    """Write a file, read it back and compare it with the table. Its row is not saved yet.

    A file that is there is never replaced, since a backup may rely on it. If it fits the chain it
    is taken over, with the range that it has: a run that was cut short leaves such a file.
    """
    file = ArchiveFile(site=site, first=first, last=last, folder=folder)
    file.previous_hash, place = stream.hash_at(site, first - 1), events_place(file)
    if not (was_there := place.exists()):
        ends = file.previous_hash.hex(), stream.hash_at(site, last).hex()
        statement = Statement(FORMAT, "events", site.code, first, last, *ends)
        rows = (record for record, _ in stream.records(site, last, first - 1))
        with place.writing() as target:
            parquet.write(target, site.code, EVENT_COLUMNS, rows, lambda: statement)
    try:
        file.sha256, file.size = place.measure()
        with parquet.reading(place, EVENT_COLUMNS, file.sha256) as reader:
            file.last, file.last_hash = reader.statement.last, bytes.fromhex(reader.statement.hash)
        compare(file)
    except ArchiveError as error:
        if not was_there:
            place.discard()
            raise
        raise ArchiveError(
            f"{place} is there already, and does not hold this journal's events ({error}). It may"
            " be another installation's, or newer than a restored backup: archive to another folder"
        ) from None
    return file


def write_derived(file: ArchiveFile, rows: Callable[[], Iterator[Row]]) -> None:
    """Write a range's corrected and derived events beside its file, and read them back."""
    place, digest = derived_place(file), hashlib.sha256()
    count = sum(1 for _ in reading.digested(rows(), digest))
    file.derived_sha256, file.derived_size = "", 0
    if not count and not place.exists():
        return
    statement = Statement(
        *(FORMAT, "derived", file.site.code, file.first, file.last),
        *(bytes(file.last_hash).hex(), digest.hexdigest()),
    )
    if not _is_written(file, statement):
        if place.exists():
            place.copy_to(superseded_place(file, place.measure()[0]))
        with place.writing() as target:
            parquet.write(target, file.site.code, DERIVED_COLUMNS, rows(), lambda: statement)
    file.derived_sha256, file.derived_size = place.measure()
    # Reading holds the rows against the statement, whose digest is that of the table's rows.
    if sum(1 for _ in reading.derived_rows(file)) != count:
        raise place.altered()


def _is_written(file: ArchiveFile, statement: Statement) -> bool:
    """Whether a sound file of these very derived events is there."""
    place, digest = derived_place(file), hashlib.sha256()
    try:
        with parquet.reading(place, DERIVED_COLUMNS, place.measure()[0]) as reader:
            is_same = reader.statement.signed_bytes() == statement.signed_bytes()
            for _ in reading.digested(reader.rows() if is_same else (), digest):
                pass
    except (ArchiveError, OSError):
        return False
    return is_same and digest.hexdigest() == statement.hash


def compare(file: ArchiveFile) -> None:
    """Raise ArchiveError unless a file is sound and the table agrees with it."""
    for _ in compared_records(file):
        pass


def compared_records(file: ArchiveFile) -> Iterator[tuple[ChainRecord, bytes]]:
    """A file's events. Those that the table should still hold must be there, and the same."""
    in_table = stream.records(file.site, file.last, file.first - 1)
    row, absent, problem = next(in_table, None), 0, None
    for record, hash in reading.records(file):
        if row and row[0].position == record.position:
            if row != (record, hash):
                problem = problem or f"event {record.position} was changed: the archive differs"
            row = next(in_table, None)
        elif record.source == DESK_SOURCE:
            problem = problem or f"event {record.position} was removed"
        else:
            absent += 1
        yield record, hash
    # Only now is it known that the file is the one to believe.
    if problem:
        raise ArchiveError(problem)
    if absent > file.removed:
        raise ArchiveError(
            f"{absent - file.removed} of the events {file.first} to {file.last} were removed,"
            " which the archive had left in the database"
        )
