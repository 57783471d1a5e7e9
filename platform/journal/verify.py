"""Checks that the journal still holds exactly what was appended."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from django.db import connection

from journal import stream, times
from journal.archive import reading as archive
from journal.archive.writing import compared_records, removal_lock
from journal.bulk import Progress
from journal.chain import GENESIS, ChainRecord, link
from journal.errors import ArchiveError
from journal.locks import wait_for_lock
from journal.models import Event, Site
from journal.seals import BrokenSealError, Seal, read_seals, sealed_site_codes

# Sealing takes minutes. A longer wait means that seals were lost, or that none were being made.
_SEALED_WITHIN = timedelta(days=1)


@dataclass(frozen=True)
class ChainVerdict:
    site_code: str
    events: int = 0
    seals: int = 0
    head_hash: str = ""
    problem: str | None = None
    # The chain holds together, but seals that should vouch for it are missing.
    warning: str | None = None


class _DamageError(Exception):
    pass


def verify_site(site: Site, progress: Progress | None = None, after: int = 0) -> ChainVerdict:
    """Check a site's chain against its hashes and seals: all of it, or that beyond a position."""
    try:
        # Seals first: one that is made from now on may lie beyond the head that is read next.
        seals = list(read_seals(site.code, after))
        with wait_for_lock(removal_lock(site), shared=True):
            position, head_hash = _check_chain(site, seals, progress, after)
    except (ArchiveError, BrokenSealError, _DamageError, stream.MissingHashError) as damage:
        return ChainVerdict(site.code, problem=str(damage))
    warning = _missing_seals(site, seals, after) if position > after else None
    return ChainVerdict(site.code, position, len(seals), head_hash.hex(), warning=warning)


def _missing_seals(site: Site, seals: list[Seal], after: int) -> str | None:
    if not seals:
        return "it has no seals, so a rewritten or shortened chain would not show"
    stored = Event.objects.filter(site=site).values_list("recorded_at", flat=True)
    first = min(seals, key=lambda seal: seal.position)
    begun = stored.filter(position__gt=after).order_by("position").first()
    if begun and times.parse_instant(first.time) - begun > _SEALED_WITHIN:
        return (
            f"its seals from before {first.time} are missing:"
            f" event {after + 1} was stored at {times.format_instant(begun)}"
        )
    unsealed = max(seal.position for seal in seals) + 1
    since = stored.filter(position=unsealed).first()
    if since and times.now() - since > _SEALED_WITHIN:
        return f"it has no seal since event {unsealed} was stored, at {times.format_instant(since)}"
    return None


def vanished_sites() -> Iterator[ChainVerdict]:
    sealed = sealed_site_codes()
    stored = set(Site.objects.values_list("code", flat=True))
    for code in sealed:
        if code not in stored:
            yield ChainVerdict(code, problem="the site has seals but is gone from the database")


def _check_chain(
    site: Site, seals: list[Seal], progress: Progress | None, after: int
) -> tuple[int, bytes]:
    head_position, head_hash, first, last = _extent(site)
    if first < 1:
        raise _DamageError(f"an event was inserted at position {first}, before the first")
    seals = sorted(seals, key=lambda seal: seal.position, reverse=True)
    position, previous_hash, sealed_through = after, stream.hash_at(site, after), after
    for record, stored_hash in _records(site, last, after):
        position += 1
        if record.position != position:
            raise _DamageError(f"{_span(position, record.position - 1)} removed")
        if link(site.code, record, previous_hash) != stored_hash:
            raise _DamageError(_diagnose(site, record, stored_hash, head_position))
        while seals and seals[-1].position == position:
            seal = seals.pop()
            if seal.hash != stored_hash.hex():
                raise _DamageError(
                    f"the chain was rewritten somewhere from event {sealed_through + 1} to"
                    f" event {position}: it does not match the seal of {seal.time}"
                )
            sealed_through = position
        previous_hash = stored_hash
        if progress and position % stream.BATCH_SIZE == 0:
            progress(position, last)
    _check_end(position, max(head_position, seals[0].position if seals else 0), head_position)
    if previous_hash != head_hash:
        raise _DamageError(f"event {position} was replaced: its hash is not the chain's head")
    return position, previous_hash


def _records(site: Site, last: int, after: int) -> Iterator[tuple[ChainRecord, bytes]]:
    """The chain beyond a position: from the archive's files, and then from the table."""
    for file in archive.files_of(site).filter(last__gt=after):
        archive.check_reachable([file])
        yield from (each for each in compared_records(file) if each[0].position > after)
        after = file.last
    yield from stream.records(site, last, after)


def _check_end(last: int, longest_known: int, head_position: int) -> None:
    if last < longest_known:
        raise _DamageError(f"the end was cut off: {_span(last + 1, longest_known)} removed")
    if last > head_position:
        raise _DamageError(f"{_span(head_position + 1, last)} inserted after the chain's head")


def _extent(site: Site) -> tuple[int, bytes, int, int]:
    # One statement sees one moment, so an append that is under way cannot look like damage.
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT coalesce(head.position, 0), coalesce(head.hash, %(genesis)s),"
            " (SELECT coalesce(min(position), 1) FROM journal_event WHERE site_id = %(site)s),"
            " (SELECT coalesce(max(position), 0) FROM journal_event WHERE site_id = %(site)s)"
            " FROM (SELECT) AS one LEFT JOIN journal_head AS head ON head.site_id = %(site)s",
            {"site": site.pk, "genesis": GENESIS},
        )
        extent: tuple[int, bytes, int, int] = cursor.fetchone()
    return extent


def _diagnose(site: Site, record: ChainRecord, stored_hash: bytes, head_position: int) -> str:
    """Tell an insertion from a change: the displaced event still fits its old place."""
    position = record.position
    if _fits(site, record, stored_hash, position - 1):
        return f"event {position - 1} was inserted"
    following = next(stream.records(site, position + 1, after=position), None)
    if position > head_position or (following and _fits(site, *following, position)):
        return f"event {position} was inserted"
    return (
        f"event {position} ({record.type}, id {record.id!r} of {record.source}) was changed,"
        " or is not the one that followed the event before it"
    )


def _fits(site: Site, record: ChainRecord, stored_hash: bytes, position: int) -> bool:
    try:
        previous_hash = stream.hash_at(site, position - 1)
    except stream.MissingHashError:
        return False
    return link(site.code, record._replace(position=position), previous_hash) == stored_hash


def _span(first: int, last: int) -> str:
    return f"event {first} was" if first == last else f"events {first} to {last} were"
