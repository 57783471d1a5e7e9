"""Reads a site's chain from its archive files. Each function may raise ArchiveError."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import msgspec
from django.db.models import QuerySet

from journal.archive import parquet
from journal.archive.parquet import DERIVED_COLUMNS, EVENT_COLUMNS, Row
from journal.archive.places import Place, events_place, present_derived_place
from journal.bulk import execute
from journal.chain import ChainRecord, link
from journal.models import ArchiveFile, Site

# The type of the event that tells of a removal, in the same transaction.
ARCHIVED = "journal.archived"

_HASH_BYTES = 32


class _Links(NamedTuple):
    """What fixes the hashes in a file of events."""

    place: Place
    sha256: str
    site_code: str
    first: int
    last: int
    previous_hash: bytes
    last_hash: bytes


def files_of(site: Site) -> QuerySet[ArchiveFile]:
    return site.archive_files.order_by("first")


def files_out(site: Site) -> QuerySet[ArchiveFile]:
    """The files that hold events which the database does not."""
    return files_of(site).filter(removed__gt=0)


def archived_until(site: Site) -> datetime | None:
    """The time after which the database holds all of a site's events. None if it holds all."""
    # Plain SQL, since every append under lock and every round of deriving asks.
    [(until,)] = execute(
        "SELECT max(last_time) FROM journal_archivefile WHERE site_id = %s AND removed > 0",
        [site.pk],
    )
    return until if isinstance(until, datetime) else None


def archived_through(site: Site) -> int:
    """The last position that is in a file, or 0."""
    return files_of(site).values_list("last", flat=True).last() or 0


def records(file: ArchiveFile) -> Iterator[tuple[ChainRecord, bytes]]:
    """All of a file's events with their hashes. Iterate to the end: only then are they proven."""
    return _linked(_links(file))


def records_at(site: Site, positions: Collection[int]) -> Iterator[tuple[ChainRecord, bytes]]:
    """The events at those of some positions that are in files, in order, with their hashes."""
    for file, within in files_at(site, positions):
        hashes = _hashes(_links(file))
        with parquet.reading(events_place(file), EVENT_COLUMNS, file.sha256) as reader:
            for record in map(ChainRecord._make, reader.rows(within)):
                yield record, _nth(hashes, record.position - file.first)


def files_at(site: Site, positions: Collection[int]) -> Iterator[tuple[ArchiveFile, list[int]]]:
    """Each file that holds some of these positions, and which."""
    ordered = sorted(positions)
    if ordered:
        for file in files_of(site).filter(first__lte=ordered[-1], last__gte=ordered[0]):
            if within := [at for at in ordered if file.first <= at <= file.last]:
                yield file, within


def hash_at(site: Site, position: int) -> bytes | None:
    for file, _ in files_at(site, [position]):
        if position == file.last:
            return bytes(file.last_hash)
        return _nth(_hashes(_links(file)), position - file.first)
    return None


def records_with_ids(file: ArchiveFile, ids: Iterable[str]) -> Iterator[ChainRecord]:
    with parquet.reading(events_place(file), EVENT_COLUMNS, file.sha256) as reader:
        yield from map(ChainRecord._make, reader.rows_with_ids(ids))


def derived_rows(file: ArchiveFile, positions: Sequence[int] | None = None) -> Iterator[Row]:
    """The corrected and derived events of a file's range, or of some sorted positions in it."""
    if not file.derived_sha256:
        return
    place, digest = present_derived_place(file), hashlib.sha256()
    with parquet.reading(place, DERIVED_COLUMNS, file.derived_sha256) as reader:
        if positions is not None:
            yield from reader.rows(positions)
            return
        yield from digested(reader.rows(), digest)
        said = reader.statement
    if (said.previous_hash, said.hash) != (bytes(file.last_hash).hex(), digest.hexdigest()):
        raise place.altered()


def digested(rows: Iterable[Row], digest: "hashlib._Hash") -> Iterator[Row]:
    """Pass rows on, and add each to a digest as a JSON array."""
    for row in rows:
        digest.update(msgspec.json.encode(row))
        yield row


def check_reachable(files: Iterable[ArchiveFile]) -> None:
    """Raise unless the files are there, unchanged."""
    for file in files:
        with events_place(file).opened(file.sha256):
            pass
        if file.removed and file.derived_sha256:
            with present_derived_place(file).opened(file.derived_sha256):
                pass


def _links(file: ArchiveFile) -> _Links:
    ends = bytes(file.previous_hash), bytes(file.last_hash)
    return _Links(events_place(file), file.sha256, file.site.code, file.first, file.last, *ends)


def _linked(links: _Links) -> Iterator[tuple[ChainRecord, bytes]]:
    position, hash = links.first - 1, links.previous_hash
    with parquet.reading(links.place, EVENT_COLUMNS, links.sha256) as reader:
        for record in map(ChainRecord._make, reader.rows()):
            position += 1
            if record.position != position:
                raise links.place.altered()
            hash = link(links.site_code, record, hash)
            yield record, hash
        signed = reader.statement.hash
    if (position, hash, signed) != (links.last, links.last_hash, hash.hex()):
        raise links.place.altered()


# A reader goes through a file a page at a time, and each hash rests on all before it.
@lru_cache(maxsize=4)
def _hashes(links: _Links) -> bytes:
    return b"".join(hash for _, hash in _linked(links))


def _nth(hashes: bytes, number: int) -> bytes:
    return hashes[number * _HASH_BYTES : (number + 1) * _HASH_BYTES]
