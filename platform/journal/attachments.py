"""Files that people attach to a record, such as a photograph or a signed form.

A file is stored under its SHA-256 among the lasting files, which backups hold. The event that
attaches it carries the digest, so the chain vouches for the content.
"""

import hashlib
import unicodedata
from pathlib import PurePosixPath
from typing import IO, Annotated

import msgspec
from django.core.files.uploadedfile import UploadedFile
from django.http import FileResponse, Http404
from django.utils.translation import gettext as _

from journal import files
from journal.errors import InputError

LARGEST_MB = 25
_ZIP, _TEXT = (b"PK\x03\x04",), (b"",)
# How a file of each kind begins. Pages, scripts, programs and files with macros are left out.
_BEGINNINGS = {
    ".jpg": (b"\xff\xd8\xff",),
    ".jpeg": (b"\xff\xd8\xff",),
    ".png": (b"\x89PNG",),
    ".pdf": (b"%PDF-",),
    ".txt": _TEXT,
    ".csv": _TEXT,
    ".log": _TEXT,
    ".docx": _ZIP,
    ".xlsx": _ZIP,
    ".odt": _ZIP,
    ".ods": _ZIP,
}
# For the `accept` of a file field.
ACCEPTED = ",".join(_BEGINNINGS)
_LONGEST_STEM = 80


class Attachment(msgspec.Struct, frozen=True):
    """What an event says of an attached file."""

    name: str
    sha256: Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{64}\Z")]
    size: int

    @property
    def stored_name(self) -> str:
        return f"{files.LASTING}/attachments/{self.sha256}"

    def open(self) -> IO[bytes]:
        """Raises FileNotFoundError, as when only the events were brought from elsewhere."""
        return files.open_file(self.stored_name)


def store_attachment(upload: "UploadedFile[bytes]") -> Attachment:
    """Check and store an uploaded file, before its event is recorded. Raises InputError."""
    name, size = safe_name(upload.name or ""), upload.size or 0
    values = {"name": name, "limit": LARGEST_MB, "kinds": " ".join(_BEGINNINGS)}
    beginnings = _BEGINNINGS.get(PurePosixPath(name).suffix.lower())
    if beginnings is None:
        raise InputError(_("“%(name)s” cannot be attached. These kinds can: %(kinds)s") % values)
    if not 0 < size <= LARGEST_MB * 1_000_000:
        raise InputError(_("“%(name)s” is empty, or larger than %(limit)d MB.") % values)
    content = b"".join(upload.chunks())
    if not content.startswith(beginnings):
        raise InputError(_("“%(name)s” is not the kind of file that its name says.") % values)
    attachment = Attachment(name, hashlib.sha256(content).hexdigest(), len(content))
    files.save(attachment.stored_name, content)
    return attachment


def attachment_response(attachment: Attachment) -> FileResponse:
    """The file as a download, which no browser shows as a page. The caller checks the right."""
    try:
        content = attachment.open()
    except FileNotFoundError:
        raise Http404("This installation does not hold the file") from None
    response = FileResponse(
        content,
        as_attachment=True,
        filename=safe_name(attachment.name),
        content_type="application/octet-stream",
    )
    response["X-Content-Type-Options"] = "nosniff"
    response["Content-Security-Policy"] = "default-src 'none'; sandbox"
    return response


def safe_name(name: str) -> str:
    """A file's name without its folder, and fit for any file system and for a ZIP file."""
    last = unicodedata.normalize("NFC", name).replace("\\", "/").rpartition("/")[2]
    plain = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in last)
    path = PurePosixPath(plain.strip(" .") or "file")
    return f"{path.stem[:_LONGEST_STEM]}{path.suffix[:10]}"
