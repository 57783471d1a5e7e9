"""Where nightly backups are kept, and which of them are."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import IO

from django.conf import settings

from journal import files, private_files

STORE, OFF = "store", "off"
_STORE_FOLDER = "backups"
_NAME = re.compile(r"lineside-backup-(\d{6})(\d\d)T\d{6}Z\.zip\.age")


def backup_name(made_at: datetime) -> str:
    return f"lineside-backup-{made_at:%Y%m%dT%H%M%SZ}.zip.age"


def outlived(names: list[str], days: int, months: int) -> list[str]:
    """The backups to delete. Days and months count only if they have one, so a pause costs none."""
    last_of_day, first_of_month = {}, dict[str, str]()
    backups = [found for name in sorted(names) if (found := _NAME.fullmatch(name))]
    for name, month, day in (found.group(0, 1, 2) for found in backups):
        last_of_day[month, day] = name
        first_of_month.setdefault(month, name)
    kept = {*[*last_of_day.values()][::-1][:days], *[*first_of_month.values()][::-1][:months]}
    return [found[0] for found in backups if found[0] not in kept]


class Folder:
    def __init__(self, path: Path) -> None:
        # Making it would put the backups on the server's own disk while a share is not mounted.
        if not path.is_dir():
            raise FileNotFoundError(f"there is no folder {path}")
        self._path = path

    @contextmanager
    def writing(self, name: str) -> Iterator[IO[bytes]]:
        for left_by_a_crash in self._path.glob(".draft-*"):
            left_by_a_crash.unlink()
        with private_files.replacing(self._path / name) as draft:
            yield draft

    def local_path(self, name: str) -> AbstractContextManager[Path]:
        return nullcontext(self._path / name)

    def names(self) -> list[str]:
        return [each.name for each in self._path.iterdir()]

    def delete(self, name: str) -> None:
        (self._path / name).unlink(missing_ok=True)


class FileStore:
    def writing(self, name: str) -> AbstractContextManager[IO[bytes]]:
        return files.writing(f"{_STORE_FOLDER}/{name}")

    def local_path(self, name: str) -> AbstractContextManager[Path]:
        return files.local_path(f"{_STORE_FOLDER}/{name}")

    def names(self) -> list[str]:
        return [PurePosixPath(name).name for name in files.names_in(_STORE_FOLDER)]

    def delete(self, name: str) -> None:
        files.delete(f"{_STORE_FOLDER}/{name}")


def destination() -> Folder | FileStore:
    chosen = settings.LINESIDE_BACKUP_TO
    return FileStore() if chosen == STORE else Folder(Path(chosen))
