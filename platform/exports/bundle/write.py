"""Writes a bundle as a stream, so that its size does not matter."""

import logging
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from hashlib import sha256
from itertools import chain
from pathlib import Path
from typing import IO

import msgspec
from django.utils.translation import gettext as _

from exports.bundle import manifest
from exports.bundle.attachments import MARGIN, Scope, attachments
from exports.bundle.disclosure import check_journal, disclosures
from exports.bundle.manifest import BundleManifest, ChainHead, Disclosure, FileDigest, JournalCheck
from exports.bundle.wrapper import COMMENT_BYTES, SigningWriter
from exports.extract import Extract
from journal.keys import fingerprint, public_pem, signing_key
from journal.models import Site
from journal.times import EARLIEST, LATEST, format_instant

logger = logging.getLogger(__name__)

_README = Path(__file__).with_name(manifest.README)
# Some desktop unpackers stumble over ZIP64, so it is kept for files that outgrow this.
_MOST_HELD_BYTES = 32 << 20


def write_bundle(extract: Extract, target: IO[bytes]) -> None:
    key = signing_key()
    disclosed = {site: _disclosures(extract, site) for site in extract.searched}
    # A site that was searched in vain belongs in it if that may be because of a withdrawal.
    extract.sites = [
        site
        for site, own in disclosed.items()
        if site in extract.sites or any(each.withdrawn for each in own)
    ]
    checks = {site: _checked(extract, site) for site in extract.sites}
    described = BundleManifest(
        format=manifest.FORMAT,
        made_by=extract.actor,
        made_at=format_instant(extract.made_at),
        filter=extract.filter,
        events=0,
        chain_heads=[
            ChainHead(site.code, head.position, bytes(head.hash).hex())
            for site, head in extract.heads.items()
        ],
        key_fingerprint=fingerprint(key.public_key()),
        files=[],
        journal_checks=list(checks.values()),
        warnings=[*extract.archived],
        corrections=[each for site in extract.sites for each in disclosed[site]],
    )
    extract.key_fingerprint = described.key_fingerprint
    writer = SigningWriter(target)
    with zipfile.ZipFile(writer, "w") as archive:
        archive.comment = bytes(COMMENT_BYTES)
        packer = _Packer(archive, extract.made_at, described)
        if damage := described.damage():
            packer.add_unlisted(manifest.DAMAGED, _text(damage))
        packer.add(manifest.EVENTS, extract.lines())
        described.events = extract.events_read
        packer.add(manifest.CORRECTIONS, _correction_lines(extract, disclosed))
        packer.add_derived(manifest.DERIVED, _derived_lines(extract))
        for site in extract.sites:
            if scope := _scope(extract, site, disclosed[site], checks[site]):
                _attach(packer, scope, f"sites/{site.code}/" if len(extract.sites) > 1 else "")
                described.warnings += scope.warnings
                extract.warnings += scope.warnings
        warned = len(extract.warnings)
        for name, content, is_derived in extract.members(extract) if extract.members else ():
            (packer.add_derived if is_derived else packer.add)(name, content)
        described.warnings += extract.warnings[warned:]
        packer.add(manifest.README, _readme(described))
        packer.add(manifest.PUBLIC_KEY, public_pem(key.public_key()))
        packer.add(manifest.CHECKSUMS, _text(f"{e.sha256}  {e.name}" for e in described.files))
        signed = msgspec.json.format(msgspec.json.encode(described)) + b"\n"
        packer.add_unlisted(manifest.MANIFEST, signed)
        packer.add_unlisted(manifest.SIGNATURE, key.sign(signed))
    writer.sign(key)


def _checked(extract: Extract, site: Site) -> JournalCheck:
    check = check_journal(site, extract.searched[site].position, extract.events(site))
    if check.problem:
        extract.damaged.append(site)
        extract.warnings.append(
            _("The journal of %(site)s is damaged, and the bundle is marked so: %(problem)s")
            % {"site": site.name, "problem": check.problem}
        )
    return check


def _disclosures(extract: Extract, site: Site) -> list[Disclosure]:
    # A search with an open end vouches for all time on that side. Ticked rows do not.
    start, end = extract.periods.get(site) or extract.time_span(site) or (None, None)
    start = max(start or EARLIEST, EARLIEST + MARGIN) - MARGIN
    end = min(end or LATEST, LATEST - MARGIN) + MARGIN
    return disclosures(site, extract.searched[site].position, start, end)


def _scope(
    extract: Extract, site: Site, corrections: list[Disclosure], check: JournalCheck
) -> Scope | None:
    asked_start, asked_end = extract.periods.get(site, (None, None))
    first, last = extract.time_span(site) or (None, None)
    if (start := asked_start or first) is None:
        return None
    start = max(start, EARLIEST)
    was_asked = bool(asked_start or asked_end)
    present = max(extract.made_at, last or start)
    end = min(asked_end or present, present) if was_asked else last or start
    return Scope(
        site, start, max(start, end), extract.events(site), was_asked, corrections, check.problem
    )


def _attach(packer: "_Packer", scope: Scope, folder: str) -> None:
    try:
        for name, content in attachments(scope):
            packer.add_derived(folder + name, content)
    except (ValueError, LookupError, TypeError):
        # A damaged record must still be taken away, even if its events cannot be read.
        if not scope.damage:
            raise
        logger.exception("the damaged journal of %s cannot be replayed", scope.site.code)
        scope.warnings.append(
            _("The damaged journal of %(site)s cannot be replayed.") % {"site": scope.site.name}
        )


def _correction_lines(extract: Extract, disclosed: dict[Site, list[Disclosure]]) -> Iterator[bytes]:
    for site in extract.sites:
        yield from extract.chain_lines(site, [each.position for each in disclosed[site]])


def _derived_lines(extract: Extract) -> Iterator[bytes]:
    for event in chain.from_iterable(map(extract.interpreted, extract.sites)):
        line = {
            "origin": event.origin,
            "site": event.site.code,
            "position": event.position,
            "time": format_instant(event.time),
            "type": event.type,
            "element": event.element,
            "data": msgspec.Raw(event.data_json),
            "recorded_time": format_instant(event.recorded_time),
            "recorded_element": event.recorded_element,
        }
        yield msgspec.json.encode(line) + b"\n"


def _readme(described: BundleManifest) -> bytes:
    facts = [*described.damage(), f"Key fingerprint: {described.key_fingerprint}"]
    text = "\n".join([*facts, *described.remarks()])
    return _README.read_text("utf-8").replace("{facts}", text).encode()


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


class _Packer:
    """Puts files into the ZIP, and into its manifest."""

    def __init__(
        self, archive: zipfile.ZipFile, made_at: datetime, described: BundleManifest
    ) -> None:
        self._archive = archive
        self._dated = made_at.timetuple()[:6]
        self._described = described

    def add(self, name: str, content: bytes | Iterable[bytes]) -> None:
        self._described.files.append(self.add_unlisted(name, content))

    def add_derived(self, name: str, content: bytes | Iterable[bytes]) -> None:
        self.add(name, content)
        if self._described.files[-1].size:
            self._described.derived_files.append(name)

    def add_unlisted(self, name: str, content: bytes | Iterable[bytes]) -> FileDigest:
        entry = zipfile.ZipInfo(name, self._dated)
        entry.compress_type = zipfile.ZIP_DEFLATED
        entry.external_attr = 0o100644 << 16
        chunks = iter([content] if isinstance(content, bytes) else content)
        # A stream cannot go back to its header, so the beginning is held to see whether it ends.
        held = bytearray()
        while len(held) <= _MOST_HELD_BYTES and (chunk := next(chunks, None)) is not None:
            held += chunk
        digest = sha256(held)
        with self._archive.open(entry, "w", force_zip64=len(held) > _MOST_HELD_BYTES) as member:
            size = member.write(held)
            held.clear()
            for chunk in chunks:
                digest.update(chunk)
                size += member.write(chunk)
        return FileDigest(name, size, digest.hexdigest())
