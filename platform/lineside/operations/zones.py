"""Chooses between the system's time zone data and that of the package tzdata."""

import os
import zoneinfo
from contextlib import suppress
from pathlib import Path

import tzdata


def use_newer_zone_data() -> None:
    """Python prefers the system's, which on a machine in a relay room may be years old."""
    if "PYTHONTZPATH" not in os.environ:
        zoneinfo.reset_tzpath([f for f in zoneinfo.TZPATH if _version(f) > tzdata.IANA_VERSION])


def _version(folder: str) -> str:
    """Such as `2026b`, or empty if the folder does not say."""
    with suppress(OSError, ValueError), Path(folder, "tzdata.zi").open() as rules:
        version = rules.readline().removeprefix("# version ").strip()
        return version if version[:4].isdecimal() else ""
    return ""
