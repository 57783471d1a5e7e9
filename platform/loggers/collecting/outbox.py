"""Events that wait on disk for the server. One thread adds to it while another takes."""

import fcntl
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from journal.errors import InputError
from journal.events import NewEvent
from journal.private_files import private_folder
from journal.spool import Spool
from loggers.collecting.config import CollectorConfig

# A long absence is delivered and deleted piece by piece, so a retry repeats little.
_EVENTS_A_FILE = 500


class Outbox:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = threading.Lock()
        self._number = 1 + max((int(path.stem) for path in folder.glob("*.spool")), default=0)
        self._count = 0

    def add(self, events: Sequence[NewEvent]) -> None:
        with self._lock:
            if self._count >= _EVENTS_A_FILE:
                self._begin_another()
            Spool(self._current()).add(events)
            self._count += len(events)

    def oldest(self) -> Spool | None:
        """A file that nothing is added to any more. The caller deletes it once it is delivered."""
        with self._lock:
            path = min(self.folder.glob("*.spool"), default=None)
            if path == self._current():
                self._begin_another()
        return Spool(path) if path else None

    def _current(self) -> Path:
        return self.folder / f"{self._number:012}.spool"

    def _begin_another(self) -> None:
        self._number += 1
        self._count = 0


def outbox_folder(home: Path, config: CollectorConfig) -> Path:
    return home / "collectors" / f"{quote(config.site, safe='')}@{quote(config.source, safe='')}"


@contextmanager
def own_outbox(folder: Path) -> Iterator[Outbox]:
    with (private_folder(folder) / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another collector has this site and source ({folder} is in use):"
                " stop it, or give each module a source of its own"
            ) from None
        yield Outbox(folder)
