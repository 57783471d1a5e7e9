"""Logs inside zip, gzip, bzip2 and xz files."""

import bz2
import gzip
import lzma
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.files.complaints import translated

_COMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_NOT_LOGS = (".pdf", ".png", ".jpg", ".md", ".doc", ".docx", ".htm", ".html", "thumbs.db")
# No log packs better than this, and a file that does could fill the disk.
_MOST_GROWTH = 500
_ALWAYS_ALLOWED_BYTES = 64 << 20
_DEEPEST = 2
_PIECE = 1 << 20


class LogFile(NamedTuple):
    path: Path
    # As its owner knows it, which for an upload is not where it lies.
    name: str


@contextmanager
def unpacked(file: LogFile) -> Iterator[list[LogFile]]:
    """The logs in a packed file, as scratch files. Any other file is its own only log."""
    with TemporaryDirectory() as folder:
        try:
            logs = list(_Unpacker(Path(folder), file.path.stat().st_size).logs(file, 0))
        except (
            OSError,
            EOFError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
            lzma.LZMAError,
        ) as error:
            if isinstance(error, OSError) and error.strerror:
                raise InputError(translated(error.strerror)) from None
            raise InputError(_("it cannot be unpacked ({error})").format(error=error)) from None
        if not logs:
            raise InputError(_("it is an archive with no log in it"))
        yield logs


class _Unpacker:
    def __init__(self, folder: Path, packed_bytes: int) -> None:
        self._folder = folder
        self._count = 0
        allowed = max(_ALWAYS_ALLOWED_BYTES, packed_bytes * _MOST_GROWTH)
        self._room = min(allowed, shutil.disk_usage(folder).free // 2)

    def logs(self, file: LogFile, depth: int) -> Iterator[LogFile]:
        with file.path.open("rb") as content:
            start = content.read(8)
        opener = next((each for mark, each in _COMPRESSORS.items() if start.startswith(mark)), None)
        if depth < _DEEPEST and opener:
            with opener(file.path) as content:
                yield from self.logs(LogFile(self._copy(content), file.name), depth + 1)
        elif depth < _DEEPEST and start.startswith(b"PK") and zipfile.is_zipfile(file.path):
            yield from self._members(file, depth)
        else:
            yield file

    def _members(self, file: LogFile, depth: int) -> Iterator[LogFile]:
        with zipfile.ZipFile(file.path) as archive:
            if _WORKBOOK_PARTS.intersection(archive.namelist()):
                yield file
                return
            for member in sorted(archive.infolist(), key=lambda each: each.filename):
                name = PurePosixPath(member.filename).name.lower()
                is_other = name.startswith((".", "readme", "license")) or name.endswith(_NOT_LOGS)
                if not member.is_dir() and not is_other:
                    with archive.open(member) as content:
                        inner = LogFile(self._copy(content), f"{file.name}/{member.filename}")
                    yield from self.logs(inner, depth + 1)

    def _copy(self, content: Any) -> Path:
        # Named by number, so that no name in an archive decides where anything is written.
        self._count += 1
        path = self._folder / str(self._count)
        with path.open("wb") as target:
            while piece := content.read(_PIECE):
                self._room -= len(piece)
                if self._room < 0:
                    raise InputError(
                        _("unpacked, it is too large: unpack it yourself, and check it")
                    )
                target.write(piece)
        return path
