"""Signed notes of each chain's head, kept in files where the database's owner cannot reach."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from journal import audit, files, times
from journal.keys import fingerprint, retired_keys, rotate_key, signing_key
from journal.locks import wait_for_lock
from journal.models import Head
from journal.sites import system_site

logger = logging.getLogger(__name__)

KEY_ROTATED = "journal.key_rotated"

# A store that cannot append gets numbered files, of which only the last is ever written again.
_FULL_BYTES = 64_000


class BrokenSealError(ValueError):
    pass


class Seal(msgspec.Struct, frozen=True):
    format: int
    site: str
    position: int
    hash: str
    time: str
    signature: str = ""

    def signed_bytes(self) -> bytes:
        words = ("lineside seal", self.format, self.site, self.position, self.hash, self.time)
        return " ".join(map(str, words)).encode()


def seal_all() -> None:
    """Seal every site that has new events. A failure is logged, and the next call tries again."""
    try:
        with wait_for_lock("seals"):
            for head in Head.objects.select_related("site"):
                _seal(head)
    except OSError as error:
        logger.error("The journal could not be sealed: %s", error)


def rotate_and_seal(actor: str) -> None:
    """Replace the signing key, put that on record, and seal every site with the new one."""
    with wait_for_lock("seals"):
        retired = fingerprint(signing_key().public_key())
        rotate_key()
        data = {"retired": retired, "key": fingerprint(signing_key().public_key())}
        audit.record(system_site(), KEY_ROTATED, data, actor=actor)
        for head in Head.objects.filter(position__gt=0).select_related("site"):
            _sign(head)


def sealed_site_codes() -> list[str]:
    names = (name for name in files.names_in(files.SEALS) if name.endswith(".jsonl"))
    paths = [PurePosixPath(name).relative_to(files.SEALS) for name in names]
    return sorted(
        {path.stem for path in paths if len(path.parts) == 1}
        | {path.parts[0] for path in paths if len(path.parts) == 2 and path.stem.isdecimal()}
    )


def read_seals(site_code: str, after: int = 0) -> Iterator[Seal]:
    """A site's seals beyond a position, each checked against the installation's keys."""
    names = [*_single_file(site_code), *_numbered_files(site_code)]
    keys = [signing_key().public_key(), *retired_keys()] if names else []
    for name in names:
        for number, line in enumerate(_whole_lines(files.read(name)), 1):
            seal, where = _decoded(line), f"{name}, line {number}"
            if seal and 0 < seal.position <= after:
                continue
            if seal is None or not _is_signed(seal, keys):
                raise BrokenSealError(f"{where} is not a seal made with this installation's key")
            if seal.site != site_code:
                raise BrokenSealError(f"{where} is a seal of another site, {seal.site}")
            yield seal


def _decoded(line: bytes) -> Seal | None:
    try:
        return msgspec.json.decode(line, type=Seal)
    except ValueError:
        return None


def _is_signed(seal: Seal, keys: list[Ed25519PublicKey]) -> bool:
    for index, key in enumerate(keys):
        with suppress(InvalidSignature, ValueError):
            key.verify(bytes.fromhex(seal.signature), seal.signed_bytes())
            # The next seal most likely has the same key.
            keys.insert(0, keys.pop(index))
            return True
    return False


def _seal(head: Head) -> None:
    code = head.site.code
    latest = [*_single_file(code), *_numbered_files(code)[-1:]]
    if head.position > max(map(_last_position, latest), default=0):
        _sign(head)


def _sign(head: Head) -> None:
    now = times.format_instant(times.now())
    seal = Seal(1, head.site.code, head.position, bytes(head.hash).hex(), now)
    signature = signing_key().sign(seal.signed_bytes()).hex()
    _store(seal.site, msgspec.json.encode(msgspec.structs.replace(seal, signature=signature)))


def _store(site_code: str, line: bytes) -> None:
    if isinstance(home := files.store(), files.HomeStorage):
        home.append_line(f"{files.SEALS}/{site_code}.jsonl", line)
        return
    numbered = _numbered_files(site_code)
    number = int(PurePosixPath(numbered[-1]).stem) if numbered else 1
    earlier = files.read(numbered[-1]) if numbered else b""
    if len(earlier) >= _FULL_BYTES:
        number, earlier = number + 1, b""
    files.save(f"{files.SEALS}/{site_code}/{number:06}.jsonl", earlier + line + b"\n")


def _last_position(name: str) -> int:
    with files.open_file(name) as file:
        file.seek(max(0, files.size(name) - 4096))
        lines = _whole_lines(file.read())
    # Verification reports a damaged line; sealing goes on regardless.
    last = _decoded(lines[-1]) if lines else None
    return last.position if last else 0


def _whole_lines(content: bytes) -> list[bytes]:
    return content.split(b"\n")[:-1]


def _single_file(site_code: str) -> list[str]:
    name = f"{files.SEALS}/{site_code}.jsonl"
    return [name] if files.exists(name) else []


def _numbered_files(site_code: str) -> list[str]:
    names = files.names_in(f"{files.SEALS}/{site_code}")
    return [name for name in names if PurePosixPath(name).stem.isdecimal()]
