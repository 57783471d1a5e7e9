"""Writes a bundle as a stream, so that its size does not matter."""

import zipfile
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path
from typing import IO

import msgspec

from exports.bundle import manifest
from exports.bundle.attachments import attachments
from exports.bundle.manifest import BundleManifest, ChainHead, FileDigest
from exports.bundle.wrapper import COMMENT_BYTES, SigningWriter
from exports.extract import Extract
from journal.keys import fingerprint, public_pem, signing_key
from journal.times import format_instant

_README = Path(__file__).with_name("README.txt")
# Some desktop unpackers stumble over ZIP64, so it is kept for bundles that may need it.
_EVENTS_NEEDING_ZIP64 = 50_000


def write_bundle(extract: Extract, target: IO[bytes]) -> None:
    key = signing_key()
    writer = SigningWriter(target)
    with zipfile.ZipFile(writer, "w") as archive:
        archive.comment = bytes(COMMENT_BYTES)
        packer = _Packer(archive, extract)
        files = [packer.add(manifest.EVENTS, extract.lines())]
        for site, (start, end) in extract.time_spans().items():
            folder = f"sites/{site.code}/" if len(extract.sites) > 1 else ""
            for name, content in attachments(site, start, end):
                files.append(packer.add(folder + name, content))
        files.append(packer.add(_README.name, _README.read_bytes()))
        files.append(packer.add(manifest.PUBLIC_KEY, public_pem(key.public_key())))
        checksums = "".join(f"{file.sha256}  {file.name}\n" for file in files)
        files.append(packer.add(manifest.CHECKSUMS, checksums.encode()))
        signed = _manifest(extract, files, fingerprint(key.public_key()))
        packer.add(manifest.MANIFEST, signed)
        packer.add(manifest.SIGNATURE, key.sign(signed))
    writer.sign(key)


def _manifest(extract: Extract, files: list[FileDigest], key_fingerprint: str) -> bytes:
    described = BundleManifest(
        format=manifest.FORMAT,
        made_by=extract.actor,
        made_at=format_instant(extract.made_at),
        filter=extract.filter,
        events=extract.events_read,
        chain_heads=[
            ChainHead(site.code, head.position, bytes(head.hash).hex())
            for site, head in extract.heads.items()
        ],
        key_fingerprint=key_fingerprint,
        files=files,
    )
    return msgspec.json.format(msgspec.json.encode(described)) + b"\n"


class _Packer:
    def __init__(self, archive: zipfile.ZipFile, extract: Extract) -> None:
        self._archive = archive
        self._dated = extract.made_at.timetuple()[:6]
        self._zip64 = extract.count > _EVENTS_NEEDING_ZIP64

    def add(self, name: str, content: bytes | Iterable[bytes]) -> FileDigest:
        entry = zipfile.ZipInfo(name, self._dated)
        entry.compress_type = zipfile.ZIP_DEFLATED
        entry.external_attr = 0o100644 << 16
        digest, size = sha256(), 0
        with self._archive.open(entry, "w", force_zip64=self._zip64) as member:
            for chunk in [content] if isinstance(content, bytes) else content:
                digest.update(chunk)
                size += member.write(chunk)
        return FileDigest(name, size, digest.hexdigest())
