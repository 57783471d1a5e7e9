"""The hash recipe. Stored journals and exports rest on every byte of it: see docs/events.md."""

from datetime import datetime
from hashlib import sha256
from typing import NamedTuple

import msgspec

from journal.times import format_instant

GENESIS = bytes(32)

_encode = msgspec.json.Encoder().encode
_HASH_MEMBER = b',"hash":"'


class Record(NamedTuple):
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


def canonical(site_code: str, record: Record, previous_hash: bytes) -> bytes:
    return _encode(
        {
            "actor": record.actor,
            "cause": record.cause,
            "data": msgspec.Raw(record.data_json),
            "element": record.element,
            "id": record.id,
            "position": record.position,
            "previous_hash": previous_hash.hex(),
            "recorded_at": format_instant(record.recorded_at),
            "seq": record.seq,
            "site": site_code,
            "source": record.source,
            "time": format_instant(record.time),
            "type": record.type,
        }
    )


def link(site_code: str, record: Record, previous_hash: bytes) -> bytes:
    return sha256(canonical(site_code, record, previous_hash)).digest()


def export_line(site_code: str, record: Record, previous_hash: bytes, stored_hash: bytes) -> bytes:
    """One line of JSON Lines, without its line end: the hashed bytes, with the hash put last."""
    return with_hash(canonical(site_code, record, previous_hash), stored_hash)


def with_hash(hashed: bytes, digest: bytes) -> bytes:
    return hashed[:-1] + _HASH_MEMBER + digest.hex().encode() + b'"}'


def line_is_intact(line: bytes) -> bool:
    """Whether an exported line still matches the hash that it carries."""
    body, _, rest = line.rstrip(b"\r\n").rpartition(_HASH_MEMBER)
    return rest == sha256(body + b"}").hexdigest().encode() + b'"}'
