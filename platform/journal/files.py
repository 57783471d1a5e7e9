"""The file store: seals, exports, uploads and lasting files, through Django's storage API.

A name is relative, as in `exports/ab12`. The store may be on another machine, so a file is always
written whole and has no local path.
"""

import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile
from typing import IO

from django.conf import settings
from django.core.files import File
from django.core.files.storage import Storage, storages
from django.core.files.utils import validate_file_name

from journal import private_files

# The folders that backups hold. Save a lasting file before committing the row that names it.
SEALS = "seals"
LASTING = "files"


class HomeStorage(Storage):
    """The default store: private files in the home folder, replaced atomically and synced."""

    def path(self, name: str) -> str:
        validate_file_name(name, allow_relative_path=True)
        folder, *rest = PurePosixPath(name).parts
        root = settings.LINESIDE_SEAL_FOLDER if folder == SEALS else settings.LINESIDE_HOME / folder
        return str(Path(root, *rest))

    def writing(self, name: str) -> AbstractContextManager[IO[bytes]]:
        return private_files.replacing(Path(self.path(name)))

    def append_line(self, name: str, line: bytes) -> None:
        private_files.append_line(Path(self.path(name)), line)

    def _open(self, name: str, mode: str = "rb") -> File[bytes]:
        return File(Path(self.path(name)).open(mode))

    def _save(self, name: str, content: File[bytes]) -> str:
        with self.writing(name) as target:
            target.writelines(content.chunks())
        return name

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def delete(self, name: str) -> None:
        Path(self.path(name)).unlink(missing_ok=True)

    def exists(self, name: str) -> bool:
        return Path(self.path(name)).exists()

    def listdir(self, path: str) -> tuple[list[str], list[str]]:
        # A disk that is mounted as the seal folder has a lost+found, which only root may read.
        entries = [each for each in Path(self.path(path)).iterdir() if each.name != "lost+found"]
        folders = {each.name for each in entries if each.is_dir()}
        return list(folders), [each.name for each in entries if each.name not in folders]

    def size(self, name: str) -> int:
        return Path(self.path(name)).stat().st_size

    def get_modified_time(self, name: str) -> datetime:
        return datetime.fromtimestamp(Path(self.path(name)).stat().st_mtime, UTC)


def store() -> Storage:
    return storages["default"]


def save(name: str, content: bytes | IO[bytes]) -> None:
    """Store a file whole, in place of any that has the name."""
    if store().get_available_name(name) != name:
        # A store that never overwrites would choose another name.
        store().delete(name)
    store().save(name, File(BytesIO(content) if isinstance(content, bytes) else content, name))


@contextmanager
def writing(name: str) -> Iterator[IO[bytes]]:
    """A file to write to, which is stored when the block ends without an error."""
    if isinstance(home := store(), HomeStorage):
        with home.writing(name) as target:
            yield target
    else:
        with scratch_file() as target:
            yield target
            target.seek(0)
            save(name, target)


def open_file(name: str) -> IO[bytes]:
    """A stored file, to read and seek in. Raises FileNotFoundError."""
    return store().open(name, "rb")


def read(name: str) -> bytes:
    with open_file(name) as file:
        return file.read()


@contextmanager
def local_path(name: str) -> Iterator[Path]:
    """A path from which a stored file can be read while the block lasts."""
    if isinstance(home := store(), HomeStorage):
        path = Path(home.path(name))
        path.stat()
        yield path
    else:
        with open_file(name) as stored, scratch_file() as copy:
            shutil.copyfileobj(stored, copy)
            copy.flush()
            yield Path(copy.name)


def scratch_file() -> IO[bytes]:
    """A local file that is deleted when closed. It is in the home, as /tmp may be memory."""
    return NamedTemporaryFile(dir=private_files.private_folder(settings.LINESIDE_HOME / "scratch"))


def exists(name: str) -> bool:
    return store().exists(name)


def size(name: str) -> int:
    return store().size(name)


def modified_at(name: str) -> datetime:
    return store().get_modified_time(name)


def delete(name: str) -> None:
    with suppress(FileNotFoundError):
        store().delete(name)


def names_in(folder: str, *, hidden: bool = False) -> list[str]:
    """The names of all files below a folder, sorted. Drafts are hidden: they begin with a dot."""
    try:
        folders, names = store().listdir(folder)
    except FileNotFoundError:
        return []
    found = [f"{folder}/{name}" for name in names if hidden or not name.startswith(".")]
    for inner in folders:
        if not inner.startswith("."):
            found += names_in(f"{folder}/{inner}", hidden=hidden)
    return sorted(found)


def delete_older(folder: str, moment: datetime) -> None:
    """Delete what was last written before a moment, with the drafts that a crash left."""
    for name in names_in(folder, hidden=True):
        with suppress(FileNotFoundError):
            if modified_at(name) < moment:
                delete(name)
