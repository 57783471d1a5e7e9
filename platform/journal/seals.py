"""Signed notes of each chain's head, kept in files where the database's owner cannot reach."""

import fcntl
import logging
from collections.abc import Iterator
from pathlib import Path

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from django.conf import settings

from journal import times
from journal.keys import signing_key
from journal.models import Head
from journal.private_files import append_line, private_folder, whole_lines

logger = logging.getLogger(__name__)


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
        with (private_folder(settings.LINESIDE_SEAL_FOLDER) / ".lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            for head in Head.objects.select_related("site"):
                _seal(head)
    except OSError as error:
        logger.error("The journal could not be sealed: %s", error)


def sealed_site_codes() -> list[str]:
    return sorted(path.stem for path in settings.LINESIDE_SEAL_FOLDER.glob("*.jsonl"))


def read_seals(site_code: str) -> Iterator[Seal]:
    """A site's seals, each checked against the installation's key."""
    path = _path(site_code)
    if path.exists():
        key = signing_key().public_key()
        for number, line in enumerate(whole_lines(path), 1):
            yield _checked(line, site_code, key, f"{path}, line {number}")


def _checked(line: bytes, site_code: str, key: Ed25519PublicKey, where: str) -> Seal:
    try:
        seal = msgspec.json.decode(line, type=Seal)
        key.verify(bytes.fromhex(seal.signature), seal.signed_bytes())
    except (InvalidSignature, ValueError):
        raise BrokenSealError(f"{where} is not a seal made with this installation's key") from None
    if seal.site != site_code:
        raise BrokenSealError(f"{where} is a seal of another site, {seal.site}")
    return seal


def _seal(head: Head) -> None:
    path = _path(head.site.code)
    if head.position > _last_sealed_position(path):
        now = times.format_instant(times.now())
        seal = Seal(1, head.site.code, head.position, bytes(head.hash).hex(), now)
        signature = signing_key().sign(seal.signed_bytes()).hex()
        append_line(path, msgspec.json.encode(msgspec.structs.replace(seal, signature=signature)))


def _last_sealed_position(path: Path) -> int:
    if not path.exists():
        return 0
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4096))
        *lines, _unfinished = file.read().split(b"\n")
    try:
        return msgspec.json.decode(lines[-1], type=Seal).position
    except (IndexError, ValueError):
        # Verification reports the damage; sealing goes on regardless.
        return 0


def _path(site_code: str) -> Path:
    folder: Path = settings.LINESIDE_SEAL_FOLDER
    return folder / f"{site_code}.jsonl"
