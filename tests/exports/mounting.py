import shutil
import subprocess
from contextlib import contextmanager

import pytest


@contextmanager
def real_drive(folder, options="size=4m"):
    """A small file system of its own, mounted on a new folder."""
    folder.mkdir(parents=True, exist_ok=True)
    command = ["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("this user may not mount a file system")
    try:
        yield folder
    finally:
        subprocess.run(["umount", folder], check=True)
