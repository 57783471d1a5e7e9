"""Checks a bundle from its own content. It needs no database and no installation."""

import lzma
import re
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import msgspec
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from exports.bundle import manifest as names
from exports.bundle.manifest import BundleManifest, FileDigest, printable
from exports.bundle.wrapper import has_wrapper_signature, wrapper_is_intact
from journal.chain import line_is_intact
from journal.errors import InputError
from journal.keys import fingerprint
from journal.validation import MAX_DATA_BYTES

_LONGEST_READ_BYTES = 2 * MAX_DATA_BYTES
# What zipfile raises depends on which byte of the archive is damaged.
ZIP_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
)


@dataclass
class BundleVerdict:
    """The result of a check: intact if there are no `problems`.

    `manifest` is set only once its signature is verified.
    """

    problems: list[str] = field(default_factory=list)
    manifest: BundleManifest | None = None
    key_fingerprint: str | None = None
    key_was_required: bool = False
    repacked: bool = False

    def lines(self) -> Iterator[str]:
        """What the bundle says of itself and what is wrong with it, for printing."""
        if described := self.manifest:
            yield f"Made by {described.made_by!r} at {described.made_at}"
            yield f"Filter: {msgspec.json.encode(described.filter).decode()}"
            yield f"Events: {described.events:,}; files: {len(described.files)}"
            for head in described.chain_heads:
                yield f"Chain head of {head.site!r}: event {head.position:,}, hash {head.hash}"
            yield from described.remarks()
        if self.key_fingerprint:
            yield f"Key fingerprint: {self.key_fingerprint}"
        if self.problems:
            yield from (f"FAIL: {printable(problem)}" for problem in self.problems)
            return
        if self.repacked:
            yield "The files have been unpacked and zipped again."
        if not self.key_was_required:
            yield "Compare the fingerprint with the installation's, or require it with --key."
        yield "PASS: the bundle is as it was signed."


class _ChainLink(msgspec.Struct):
    site: str
    position: int
    previous_hash: str
    hash: str


def check_bundle(path: Path | str, required_key: str | None = None) -> BundleVerdict:
    """Check a bundle's signature, files and chain.

    `required_key` is a fingerprint, or the path of a public key in PEM form.
    """
    path = Path(path)
    required = None if required_key is None else _required_fingerprint(required_key)
    _check_is_zip(path)
    verdict = BundleVerdict(key_was_required=required is not None)
    try:
        with zipfile.ZipFile(path) as archive:
            verdict.problems.extend(_problems(path, archive, verdict))
    except ZIP_DAMAGE as error:
        verdict.problems.append(f"the ZIP file is damaged or cut short: {error}")
    if required and verdict.key_fingerprint not in (None, required):
        verdict.problems.append(f"the bundle's key is not the required one, {required}")
    return verdict


def _check_is_zip(path: Path) -> None:
    try:
        with path.open("rb") as file:
            starts_as_zip = file.read(2) == b"PK"
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: give the bundle's ZIP file") from None
    if not starts_as_zip and not zipfile.is_zipfile(path):
        raise InputError(f"{path} is not a ZIP file: export a bundle with --format bundle")


def _required_fingerprint(text: str) -> str:
    digits = re.sub(r"^sha256|[\s:]", "", text.strip().lower())
    if re.fullmatch("[0-9a-f]{64}", digits):
        return digits
    try:
        # PEM is ASCII, so this reads it too after Windows has saved it as UTF-16.
        key = _public_key(Path(text).read_bytes().replace(b"\0", b""))
    except OSError:
        key = None
    if key is None:
        raise InputError(
            f"key {text!r} is neither a fingerprint of 64 hexadecimal digits"
            " nor a file with an Ed25519 public key"
        )
    return fingerprint(key)


def _public_key(pem: bytes) -> Ed25519PublicKey | None:
    try:
        key = load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        return None
    return key if isinstance(key, Ed25519PublicKey) else None


def _problems(path: Path, archive: zipfile.ZipFile, verdict: BundleVerdict) -> Iterator[str]:
    present = Counter(entry.filename for entry in archive.infolist() if not entry.is_dir())
    needed = (names.MANIFEST, names.SIGNATURE, names.PUBLIC_KEY, names.EVENTS)
    if missing := [name for name in needed if name not in present]:
        yield f"{', '.join(missing)} missing: this is not a whole bundle"
        return
    key = _public_key(_read(archive, names.PUBLIC_KEY))
    if key is None:
        yield f"{names.PUBLIC_KEY} does not hold an Ed25519 public key"
        return
    verdict.key_fingerprint = fingerprint(key)
    signed = _read(archive, names.MANIFEST)
    try:
        key.verify(_read(archive, names.SIGNATURE), signed)
    except InvalidSignature:
        yield f"{names.MANIFEST} does not match its signature"
        return
    try:
        verdict.manifest = described = _decode_manifest(signed)
    except msgspec.DecodeError as error:
        yield f"{names.MANIFEST} cannot be read: {error}"
        return
    yield from described.damage()
    found = [
        *_file_problems(archive, present, described),
        *_line_problems(archive, names.EVENTS, described.events, described),
    ]
    if described.corrections is not None and names.CORRECTIONS in present:
        found += _line_problems(archive, names.CORRECTIONS, len(described.corrections), described)
    yield from found
    verdict.repacked = not has_wrapper_signature(path, archive.comment)
    if not (found or verdict.repacked or wrapper_is_intact(path, key)):
        yield "the files are intact, but the ZIP file around them has been changed"


def _decode_manifest(signed: bytes) -> BundleManifest:
    version = msgspec.json.decode(signed, type=dict[str, object]).get("format")
    if version != names.FORMAT:
        raise msgspec.DecodeError(f"format {version!r} needs a newer version of Lineside")
    return msgspec.json.decode(signed, type=BundleManifest)


def _file_problems(
    archive: zipfile.ZipFile, present: Counter[str], described: BundleManifest
) -> Iterator[str]:
    listed = {names.MANIFEST, names.SIGNATURE, *(file.name for file in described.files)}
    if described.damage():
        listed.add(names.DAMAGED)
    for name, copies in present.items():
        if name not in listed:
            yield f"{name!r} has been added: the manifest does not list it"
        elif copies > 1:
            yield f"{name!r} is in the ZIP file {copies} times"
    for file in described.files:
        if file.name not in present:
            yield f"{file.name!r} is missing"
        elif not _matches(archive, file):
            yield f"{file.name!r} has been changed: it does not match its digest"


def _matches(archive: zipfile.ZipFile, file: FileDigest) -> bool:
    if archive.getinfo(file.name).file_size != file.size:
        return False
    digest = sha256()
    with archive.open(file.name) as member:
        while chunk := member.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest() == file.sha256


def _line_problems(
    archive: zipfile.ZipFile, name: str, expected: int, described: BundleManifest
) -> Iterator[str]:
    """The first wrong line of a file of events. Later ones would only repeat the problem."""
    heads = {(head.site, head.position): head.hash for head in described.chain_heads}
    decode = msgspec.json.Decoder(_ChainLink).decode
    number, previous = 0, None
    with archive.open(name) as member:
        for number, line in enumerate(iter(lambda: member.readline(_LONGEST_READ_BYTES), b""), 1):
            if not line_is_intact(line):
                yield f"{name}, line {number}: the event does not match its hash"
                return
            link = decode(line)
            if heads.get((link.site, link.position), link.hash) != link.hash or (
                previous is not None and not _may_follow(previous, link)
            ):
                yield f"{name}, line {number}: event {link.position} breaks the chain"
                return
            previous = link
    if number != expected:
        yield f"{name} holds {number:,} events, but the manifest says {expected:,}"


def _may_follow(previous: _ChainLink, link: _ChainLink) -> bool:
    if link.site != previous.site:
        return True
    if link.position == previous.position + 1:
        return link.previous_hash == previous.hash
    return link.position > previous.position


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(_LONGEST_READ_BYTES)
