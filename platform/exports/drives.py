"""Removable drives on the machine that Lineside runs on, and copying a file to one safely."""

import errno
import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import file_digest
from itertools import count
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from django.conf import settings
from django.template.defaultfilters import filesizeformat
from django.utils.translation import gettext as _

# Desktops mount a stick at ROOT/LABEL or at ROOT/USER/LABEL.
_SEARCH_DEPTH = 2
_LONGEST_STEM = 100
_DOS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\..*)?", re.IGNORECASE)


class DriveError(Exception):
    """The file is not on the drive. The message tells the user why, and what to do."""


class Drive(NamedTuple):
    path: Path
    free_bytes: int
    writable: bool


def mounted_drives() -> list[Drive]:
    found = {}
    for root in settings.LINESIDE_DRIVE_ROOTS:
        for path in _mount_points(Path(root), _SEARCH_DEPTH):
            with suppress(OSError):
                found[path] = Drive(path, shutil.disk_usage(path).free, os.access(path, os.W_OK))
    return sorted(found.values())


def closed_drives() -> list[str]:
    """Why drives that are plugged in cannot be seen: a sentence for each folder that hides some."""
    closed = set()
    for mount in _system_mounts():
        for root in map(Path, settings.LINESIDE_DRIVE_ROOTS):
            if mount.is_relative_to(root) and len(mount.relative_to(root).parts) <= _SEARCH_DEPTH:
                above = [each for each in reversed(mount.parents) if each.is_relative_to(root)]
                closed.update(
                    [each for each in above if not os.access(each, os.R_OK | os.X_OK)][:1]
                )
    return [_explanation(errno.EACCES, str(folder)) for folder in sorted(closed)]


def why_unwritable(drive: Drive) -> str:
    try:
        is_read_only = bool(os.statvfs(drive.path).f_flag & os.ST_RDONLY)
    except OSError as error:
        return _explanation(error.errno, str(drive.path))
    return _explanation(errno.EROFS if is_read_only else errno.EACCES, str(drive.path))


def _system_mounts() -> list[Path]:
    try:
        lines = Path("/proc/self/mounts").read_bytes().splitlines()
    except OSError:
        return []
    # Spaces and the like are written in octal.
    names = (re.sub(rb"\\([0-7]{3})", lambda n: bytes([int(n[1], 8)]), e.split()[1]) for e in lines)
    return [Path(os.fsdecode(name)) for name in names]


def fat_safe(name: str) -> str:
    stem, dot, extension = name.rpartition(".") if "." in name else (name, "", "")
    plain = re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", stem))
    plain = plain[:_LONGEST_STEM].strip("._") or "export"
    return f"{'_' if _DOS_DEVICE.fullmatch(plain) else ''}{plain}{dot}{extension}"


def write_to_drive(source: Path, drive_path: str, name: str) -> Path:
    """Copy a file to a drive and return its path there.

    Returns once the copy has been read back from the device. Nothing is ever overwritten.
    """
    drive = next((each for each in mounted_drives() if str(each.path) == drive_path), None)
    if drive is None:
        raise DriveError(_explanation(errno.ENODEV, drive_path))
    size = source.stat().st_size
    if drive.writable and size > drive.free_bytes:
        raise DriveError(
            _("%(drive)s is too full: the file needs %(needed)s, and %(free)s is free.")
            % {
                "drive": drive_path,
                "needed": filesizeformat(size),
                "free": filesizeformat(drive.free_bytes),
            }
        )
    try:
        with _opened(drive.path) as folder:
            return drive.path / _copy(source, folder, fat_safe(name))
    except OSError as error:
        raise DriveError(_explanation(error.errno, drive_path)) from error


def _mount_points(folder: Path, depth: int) -> Iterator[Path]:
    try:
        # A link could lead out of the roots.
        inside = [path for path in folder.iterdir() if not path.is_symlink()]
    except OSError:
        return
    for path in inside:
        if os.path.ismount(path):
            yield path
        elif depth > 1:
            yield from _mount_points(path, depth - 1)


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    """A descriptor of the drive's folder.

    Writing through it fails if the drive is pulled, and does not go on in the bare folder that was
    its mount point.
    """
    folder = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        if not (os.path.ismount(path) and os.path.samestat(os.fstat(folder), path.stat())):
            raise OSError(errno.ENODEV, "not mounted")
        yield folder
    finally:
        os.close(folder)


def _copy(source: Path, folder: int, name: str) -> str:
    # The file gets its real name last, so whatever is left behind cannot pass for an export.
    written = f"incomplete-{uuid4().hex[:8]}.part"
    flags = os.O_RDWR | os.O_CREAT | os.O_EXCL
    descriptor = os.open(written, flags, 0o644, dir_fd=folder)
    try:
        with source.open("rb") as original, os.fdopen(descriptor, "r+b") as copy:
            shutil.copyfileobj(original, copy)
            copy.flush()
            os.fsync(descriptor)
            if hasattr(os, "posix_fadvise"):
                # Otherwise the copy would be read back from memory, not from the device.
                os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
            original.seek(0)
            copy.seek(0)
            if file_digest(copy, "sha256").digest() != file_digest(original, "sha256").digest():
                raise OSError(errno.EBADMSG, "the copy differs")
        name = _unused(name, folder)
        os.rename(written, name, src_dir_fd=folder, dst_dir_fd=folder)
        written = name
        os.fsync(folder)
    except BaseException:
        with suppress(OSError):
            os.unlink(written, dir_fd=folder)
        raise
    return name


def _unused(name: str, folder: int) -> str:
    taken = {each.casefold() for each in os.listdir(folder)}
    wanted = Path(name)
    names = (name if n == 1 else f"{wanted.stem}-{n}{wanted.suffix}" for n in count(1))
    return next(each for each in names if each.casefold() not in taken)


def _explanation(code: int | None, drive: str) -> str:
    if code in (errno.ENOSPC, errno.EDQUOT):
        text = _("%(drive)s is full. Free some space, or use another drive.")
    elif code in (errno.EACCES, errno.EPERM):
        text = _(
            "%(drive)s is closed to the account that Lineside runs under. Save the file through"
            " the browser, or ask the administrator to set up USB drives for Lineside."
        )
    elif code == errno.EROFS:
        text = _("%(drive)s is read-only. Unlock it, or use another drive.")
    elif code == errno.EFBIG:
        text = _("The file is too large for the file system of %(drive)s. Use an exFAT drive.")
    elif code == errno.EBADMSG:
        text = _("%(drive)s gave back something other than was written. Use another drive.")
    else:
        text = _("%(drive)s was removed or does not answer. Plug it in and try again.")
    return text % {"drive": drive}
