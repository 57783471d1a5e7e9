"""Files in the installation's home that only their owner may read."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


def private_folder(path: Path) -> Path:
    """Create a folder, and any above it that are missing, closed to other users."""
    if not path.parent.exists():
        private_folder(path.parent)
    path.mkdir(mode=0o700, exist_ok=True)
    return path


def read_or_create(path: Path, generate: Callable[[], bytes]) -> bytes:
    """A secret that is made once. Processes that race to make it all end up with the same one."""
    if not path.exists():
        draft = _synced_draft(path, generate())
        with suppress(FileExistsError):
            os.link(draft, path)
        draft.unlink()
        sync_folder(path.parent)
    return path.read_bytes()


def replace(path: Path, content: bytes) -> None:
    """Write a file so that after a crash it holds its old content or the new, whole."""
    with replacing(path) as draft:
        draft.write(content)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A draft that takes a file's place once it is written and synced."""
    descriptor, name = tempfile.mkstemp(dir=private_folder(path.parent), prefix=".draft-")
    try:
        with os.fdopen(descriptor, "w+b") as draft:
            yield draft
            draft.flush()
            os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    sync_folder(path.parent)


def append_line(path: Path, line: bytes) -> None:
    """Add a line and sync it, or raise OSError and add none. A crash's torn line is dropped."""
    descriptor = os.open(private_folder(path.parent) / path.name, os.O_RDWR | os.O_CREAT, 0o600)
    with os.fdopen(descriptor, "r+b", buffering=0) as file:
        end = file.seek(0, os.SEEK_END)
        while end and os.pread(descriptor, 1, end - 1) != b"\n":
            end -= 1
        file.truncate(file.seek(end))
        try:
            unwritten = line + b"\n"
            while unwritten:
                unwritten = unwritten[file.write(unwritten) :]
            os.fsync(descriptor)
            if not end:
                sync_folder(path.parent)
        except OSError:
            # A disk may take the whole line and fail only at the sync. Callers count their lines.
            file.truncate(end)
            raise


def whole_lines(path: Path) -> Iterator[bytes]:
    """The lines that `append_line` completed; none if there is no file."""
    if path.exists():
        with path.open("rb") as file:
            yield from (line for line in file if line.endswith(b"\n"))


def sync_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _synced_draft(path: Path, content: bytes) -> Path:
    descriptor, name = tempfile.mkstemp(dir=private_folder(path.parent), prefix=".draft-")
    try:
        with os.fdopen(descriptor, "wb") as draft:
            draft.write(content)
            draft.flush()
            os.fsync(descriptor)
    except OSError:
        Path(name).unlink()
        raise
    return Path(name)
