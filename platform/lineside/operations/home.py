"""Where an installation keeps its files."""

import os
import stat
from hashlib import sha256
from pathlib import Path

# A socket's path may have about 100 bytes, and the longest name below the home takes 30.
_LONGEST_HOME_FOR_SOCKETS = 70


def find_home() -> Path:
    if chosen := os.environ.get("LINESIDE_HOME"):
        return Path(chosen).expanduser().resolve()
    data = os.environ.get("XDG_DATA_HOME") or "~/.local/share"
    return (Path(data).expanduser() / "lineside").resolve()


def socket_home(home: Path) -> Path:
    """The home by a path that fits into a socket address: itself, or a link to it."""
    # Commas and the like would split the path where it is used as a host or in a URL.
    plain = all(sign.isascii() and (sign.isalnum() or sign in "/._-") for sign in str(home))
    if plain and len(str(home)) <= _LONGEST_HOME_FOR_SOCKETS:
        return home
    return Path(f"/tmp/lineside-{os.geteuid()}") / sha256(bytes(home)).hexdigest()[:16]


def link_socket_home(home: Path) -> None:
    link = socket_home(home)
    if link != home:
        own_folder(link.parent, 0o700)
        if not link.is_symlink():
            link.symlink_to(home)


def own_folder(path: Path, mode: int) -> None:
    """Make a folder in a place that all users share, and refuse one that another has put there."""
    path.mkdir(mode=mode, exist_ok=True)
    found = path.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid():
        raise PermissionError(f"{path} belongs to another user: remove it and start again")
    path.chmod(mode)
