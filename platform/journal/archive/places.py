"""Where archive files lie: in a folder that an administrator named, or else in the file store."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from django.utils.translation import gettext as _

from journal import files, private_files
from journal.errors import ArchiveError
from journal.models import ArchiveFile

# In the file store. Backups leave it out.
STORE_FOLDER = "archive"


class Place(NamedTuple):
    """A file's name, below a folder or, if that is empty, in the file store."""

    folder: str
    name: str

    def __str__(self) -> str:
        if self.folder:
            return f"{self.folder}/{self.name}"
        store = files.store()
        return store.path(self._stored) if isinstance(store, files.HomeStorage) else self._stored

    @property
    def _stored(self) -> str:
        return f"{STORE_FOLDER}/{self.name}"

    def exists(self) -> bool:
        return Path(str(self)).exists() if self.folder else files.exists(self._stored)

    def writing(self) -> AbstractContextManager[IO[bytes]]:
        """A draft that gets the name only once it is whole and synced."""
        if self.folder:
            return private_files.replacing(Path(str(self)))
        return files.writing(self._stored)

    def discard(self) -> None:
        """Delete a file that has just been written, and did not read back."""
        if self.folder:
            Path(str(self)).unlink(missing_ok=True)
        else:
            files.delete(self._stored)

    @contextmanager
    def opened(self, sha256: str | None = None) -> Iterator[IO[bytes]]:
        """The file, which must have the digest if one is given. Raises ArchiveError."""
        try:
            file = Path(str(self)).open("rb") if self.folder else files.open_file(self._stored)  # noqa: SIM115
        except FileNotFoundError:
            problem = _("the archive file %(file)s is missing: put it back, or connect its disk")
            raise ArchiveError(problem % {"file": self}) from None
        except OSError as error:
            problem = _("the archive file %(file)s cannot be read: %(error)s")
            raise ArchiveError(problem % {"file": self, "error": error}) from None
        with file:
            if sha256 is not None and _digest(file) != sha256:
                raise self.altered()
            yield file

    def altered(self) -> ArchiveError:
        problem = _("the archive file %(file)s was altered: replace it with a sound copy")
        return ArchiveError(problem % {"file": self})

    def measure(self) -> tuple[str, int]:
        """The file's SHA-256 and size, from the disk itself and not from the system's cache."""
        with self.opened() as file:
            if self.folder and hasattr(os, "posix_fadvise"):
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            return _digest(file), file.seek(0, os.SEEK_END)

    def copy_to(self, other: "Place") -> None:
        with self.opened() as source, other.writing() as target:
            shutil.copyfileobj(source, target)


def events_place(file: ArchiveFile) -> Place:
    return Place(file.folder, f"events/{file.site.code}/{file.first:012}.parquet")


def derived_place(file: ArchiveFile) -> Place:
    return Place(file.folder, f"derived/{file.site.code}/{file.first:012}.parquet")


def superseded_place(file: ArchiveFile, sha256: str) -> Place:
    """Where a file of derived events goes after a correction. Older backups still name it."""
    return Place(file.folder, f"superseded/{file.site.code}/{file.first:012}-{sha256[:16]}.parquet")


def present_derived_place(file: ArchiveFile) -> Place:
    """Where the derived events are that this database left to the archive."""
    older = superseded_place(file, file.derived_sha256)
    return older if older.exists() else derived_place(file)


def _digest(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while chunk := file.read(1 << 20):
        digest.update(chunk)
    file.seek(0)
    return digest.hexdigest()
