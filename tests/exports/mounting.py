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


@contextmanager
def fat_drive(folder, image, options="rw+"):
    """A FAT image of 1 MB, mounted through FUSE."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (shutil.which("mkfs.vfat") and shutil.which("fusefat")):
        pytest.skip("dosfstools and fusefat are not installed")
    if not image.exists():
        subprocess.run(["mkfs.vfat", "-C", image, "1024"], check=True, capture_output=True)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    if subprocess.run(["fusefat", "-o", options, image, folder], **quiet).returncode:
        pytest.skip("this user may not mount a file system")
    try:
        yield folder
    finally:
        subprocess.run(["fusermount", "-uz", folder], check=True)
