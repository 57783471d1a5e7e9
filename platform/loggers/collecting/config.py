"""The part of a collector's file that is the same for every protocol."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from history.wiring import Name, WiredElement, WiredFault, Wiring
from journal import reserved
from journal.errors import InputError

Seconds = Annotated[float, Meta(ge=0, le=86_400)]
Interval = Annotated[float, Meta(ge=0.01, le=86_400)]
Number = Annotated[float, Meta(ge=-1e12, le=1e12)]


class ConfigSection(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    pass


class Contact(ConfigSection, kw_only=True):
    debounce_s: Seconds | None = None


class Measurement(ConfigSection, kw_only=True):
    element: Name
    quantity: Name
    unit: Name
    scale: Number = 1
    offset: Number = 0
    # A value is recorded when it has moved by more than this, and anyway this often.
    deadband: Annotated[float, Meta(ge=0)] = 0
    every_s: Interval = 600

    def scaled(self, raw: float, *, is_float32: bool) -> float:
        # Scaling leaves noise in the last digits, and a float32 has only seven that mean anything.
        return float(f"{raw * self.scale + self.offset:.{7 if is_float32 else 12}g}")


class CollectorConfig(ConfigSection, kw_only=True):
    format: int
    site: Name
    source: Name
    server: Annotated[str, Meta(pattern=r"^https?://[^\s/?#]+(/[^\s?#]*)?$")]
    token_file: str = ""
    poll_s: Interval = 0.1
    debounce_s: Seconds = 0.1
    heartbeat_s: Interval = 10
    # A point that is detected in neither position for this long is lost.
    throw_timeout_s: Seconds = 12
    contacts: Mapping[Name, Contact] = {}
    elements: dict[Name, WiredElement] = {}
    faults: list[WiredFault] = []
    measurements: Sequence[Measurement] = []

    def __post_init__(self) -> None:
        if self.source in reserved.SOURCES:
            raise ValueError(f"the source {self.source!r} is Lineside's own: choose another name")
        if missing := Wiring(self.elements, self.faults).contacts - self.contacts.keys():
            raise ValueError(f"the contact {min(missing)!r} is used, but is not under `contacts`")
        if self.heartbeat_s < self.poll_s:
            raise ValueError(f"heartbeat_s, {self.heartbeat_s}, must not be less than poll_s")


def read_token(config: CollectorConfig, config_path: Path) -> str:
    """The API token from `token_file`, which is relative to the collector's file, or else from the
    environment.
    """
    token = os.environ.get("LINESIDE_TOKEN", "")
    if config.token_file:
        path = config_path.parent / config.token_file
        try:
            token = path.read_text("utf-8-sig", errors="replace")
        except OSError as error:
            raise InputError(f"{config_path}: token_file {path}: {error.strerror}") from None
    token = token.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(
            f"{config_path}: there is no token. Make one with `lineside token create`, and put it"
            " in the file that token_file names, or in LINESIDE_TOKEN"
        )
    return token
