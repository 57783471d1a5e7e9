"""Running PostgreSQL as `nobody` when Lineside is started as root, which PostgreSQL refuses."""

import os
import pwd
import shutil
import stat
import tempfile
from hashlib import sha256
from pathlib import Path
from typing import Any

from lineside.operations.home import own_folder

# The server is started inside its folder and names it by this link. It then needs no way
# through the folders above, whose permissions are not Lineside's to change.
WORKING_FOLDER = "/proc/self/cwd"


def is_root() -> bool:
    return os.geteuid() == 0


def hand_over(folder: Path) -> dict[str, Any]:
    """Give a folder to the unprivileged account. Returns the Popen options that run as it."""
    account = pwd.getpwnam("nobody")
    if folder.stat().st_uid != account.pw_uid:
        for path in [*folder.rglob("*"), folder]:
            os.chown(path, account.pw_uid, account.pw_gid, follow_symlinks=False)
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


def reachable_copy(package: Path) -> Path:
    """The wheel's folder if all users can reach it, or else a copy that they can."""
    program = package / "pginstall" / "bin" / "postgres"
    if all(path.stat().st_mode & stat.S_IXOTH for path in [program, *program.resolve().parents]):
        return package
    copies = Path("/var/tmp/lineside-programs")
    own_folder(copies, 0o755)
    copy = copies / sha256(program.read_bytes()).hexdigest()[:16]
    # A cleaner of temporary files may have been at an earlier copy.
    if _file_count(copy / package.name / "pginstall") != _file_count(package / "pginstall"):
        shutil.rmtree(copy, ignore_errors=True)
        _copy_wheel(package, copy)
    return copy / package.name


def _file_count(folder: Path) -> int:
    return sum(len(files) for _, _, files in os.walk(folder))


def _copy_wheel(package: Path, copy: Path) -> None:
    draft = Path(tempfile.mkdtemp(dir=copy.parent))
    # The programs find their bundled libraries in a folder beside the package.
    for part in (package, package.with_name(f"{package.name}.libs")):
        if part.exists():
            shutil.copytree(part, draft / part.name, copy_function=shutil.copyfile)
    for path in [draft, *draft.rglob("*")]:
        path.chmod(0o755)
    try:
        draft.rename(copy)
    except OSError:
        # Another start was quicker.
        shutil.rmtree(draft)
