"""The hash recipe, as in docs/reference/events.md. Journals and exports rest on its every byte."""

from datetime import datetime
from hashlib import sha256
from typing import NamedTuple

import msgspec

from journal.times import format_instant

GENESIS = bytes(32)

_encode = msgspec.json.Encoder().encode
_HASH_MEMBER = b',"hash":"'


class ChainRecord(NamedTuple):
    """The hashed columns of a journal row, with `data` as the very text that is stored."""

    position: int
    recorded_at: datetime
    source: str
    id: str
    time: datetime
    type: str
    element: str | None
    actor: str | None
    seq: int | None
    cause: str | None
    data_json: str


class _Hashed(msgspec.Struct, gc=False):
    """The members in the order of their names."""

    actor: str | None
    cause: str | None
    data: msgspec.Raw
    element: str | None
    id: str
    position: int
    previous_hash: str
    recorded_at: str
    seq: int | None
    site: str
    source: str
    time: str
    type: str


def canonical(site_code: str, record: ChainRecord, previous_hash: bytes) -> bytes:
    position, recorded_at, source, id, time, type, element, actor, seq, cause, data = record
    return _encode(
        _Hashed(
            actor=actor,
            cause=cause,
            data=msgspec.Raw(data),
            element=element,
            id=id,
            position=position,
            previous_hash=previous_hash.hex(),
            recorded_at=format_instant(recorded_at),
            seq=seq,
            site=site_code,
            source=source,
            time=format_instant(time),
            type=type,
        )
    )


def link(site_code: str, record: ChainRecord, previous_hash: bytes) -> bytes:
    return sha256(canonical(site_code, record, previous_hash)).digest()


def export_line(
    site_code: str, record: ChainRecord, previous_hash: bytes, stored_hash: bytes
) -> bytes:
    """One line of JSON Lines, without its line end: the hashed bytes, with the hash put last."""
    return with_hash(canonical(site_code, record, previous_hash), stored_hash)


def with_hash(hashed: bytes, digest: bytes) -> bytes:
    return hashed[:-1] + _HASH_MEMBER + digest.hex().encode() + b'"}'


def line_is_intact(line: bytes) -> bool:
    """Whether an exported line still matches the hash that it carries."""
    body, _, rest = line.rstrip(b"\r\n").rpartition(_HASH_MEMBER)
    return rest == sha256(body + b"}").hexdigest().encode() + b'"}'
