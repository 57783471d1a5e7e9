"""The formats that events are exported in."""

import io
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from typing import IO, Any, NamedTuple

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from exports.bundle.write import write_bundle
from exports.drives import fat_safe
from exports.extract import Extract
from exports.listing import write_listing
from exports.spreadsheets import write_csv, write_workbook
from journal.errors import InputError
from presentation.documents import xlsx


class ExportFormat(NamedTuple):
    name: str
    extension: str
    content_type: str
    write: Callable[[Extract, IO[bytes]], None]
    label: StrOrPromise
    purpose: StrOrPromise


def _write_lines(extract: Extract, target: IO[bytes]) -> None:
    target.writelines(extract.lines())


FORMATS = {
    each.name: each
    for each in [
        ExportFormat(
            *("bundle", "zip", "application/zip", write_bundle),
            _("Evidence bundle"),
            _("A signed ZIP with the events and a replay that works offline."),
        ),
        ExportFormat(
            *("xlsx", "xlsx", xlsx.CONTENT_TYPE, write_workbook),
            _("Excel workbook"),
            _("To sort and filter in a spreadsheet."),
        ),
        ExportFormat(
            *("pdf", "pdf", "application/pdf", write_listing),
            "PDF",
            _("To print or to attach to a report."),
        ),
        ExportFormat(
            *("csv", "csv", "text/csv; charset=utf-8", write_csv),
            "CSV",
            _("For any other program."),
        ),
        ExportFormat(
            *("jsonl", "jsonl", "application/jsonl", _write_lines),
            "JSON Lines",
            _("Every field and hash, to import into another Lineside."),
        ),
    ]
}


def find_format(name: str, *, semicolons: bool = False) -> ExportFormat:
    if name not in FORMATS:
        raise InputError(f"there is no format {name!r}: use one of {', '.join(FORMATS)}")
    if name == "csv" and semicolons:
        return FORMATS[name]._replace(write=partial(write_csv, semicolons=True))
    return FORMATS[name]


def file_name(extract: Extract, format: ExportFormat) -> str:
    made_at, place = extract.made_at, "events"
    if len(extract.sites) == 1:
        made_at, place = made_at.astimezone(extract.sites[0].zone), extract.sites[0].code
    mark = "DAMAGED-" if extract.damaged else ""
    return fat_safe(
        f"{mark}lineside-{extract.name or place}-{made_at:%Y%m%d-%H%M%S}.{format.extension}"
    )


def export(extract: Extract, format: ExportFormat, target: IO[bytes]) -> str:
    """Write the events, journal that it happened, and return the SHA-256 of what was written."""
    try:
        digest = write(extract, format, target)
    except BrokenPipeError:
        # The reader went away, but not before it had been given some of the events.
        extract.record(format=format.name, interrupted=True)
        raise
    extract.record(format=format.name, sha256=digest)
    return digest


def write(extract: Extract, format: ExportFormat, target: IO[bytes]) -> str:
    """Write the events and return their SHA-256. The caller puts the export on record."""
    writer = _DigestingWriter(target)
    format.write(extract, writer)  # type: ignore[arg-type]
    target.flush()
    return writer.digest.hexdigest()


class _DigestingWriter(io.RawIOBase):
    def __init__(self, target: IO[bytes]) -> None:
        self._target = target
        self.digest = sha256()

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self.digest.update(content)
        self._target.write(content)
        return len(content)
