"""The file that describes one module and what is wired to it."""

import os
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from history.wiring import Name, WiredElement, WiredFault, Wiring
from journal import reserved
from journal.errors import InputError
from loggers.yaml_files import load_yaml

Area = Literal["coil", "input", "holding_register", "input_register"]
Address = Annotated[int, Meta(ge=0, le=65_535)]
Seconds = Annotated[float, Meta(ge=0, le=86_400)]
Interval = Annotated[float, Meta(ge=0.01, le=86_400)]
Number = Annotated[float, Meta(ge=-1e12, le=1e12)]

_AREAS: tuple[Area, ...] = ("coil", "input", "holding_register", "input_register")


class ConfigSection(msgspec.Struct, forbid_unknown_fields=True, kw_only=True):
    pass


class Module(ConfigSection, kw_only=True):
    host: Name
    port: Annotated[int, Meta(ge=1, le=65_535)] = 502
    unit: Annotated[int, Meta(ge=0, le=255)] = 1
    timeout_s: Interval = 2


class Addressed(ConfigSection, kw_only=True):
    """Something at one Modbus address. Addresses count from 0, as they go over the wire."""

    coil: Address | None = None
    input: Address | None = None
    holding_register: Address | None = None
    input_register: Address | None = None

    def __post_init__(self) -> None:
        if sum(getattr(self, area) is not None for area in _AREAS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_AREAS)}")

    @property
    def area(self) -> Area:
        return next(area for area in _AREAS if getattr(self, area) is not None)

    @property
    def address(self) -> int:
        return int(getattr(self, self.area))

    @property
    def in_register(self) -> bool:
        return self.area.endswith("register")


class Contact(Addressed, kw_only=True):
    bit: Annotated[int, Meta(ge=0, le=15)] | None = None
    debounce_s: Seconds | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bit is not None and not self.in_register:
            raise ValueError(f"only a register has bits, and this is {self.area} {self.address}")


class Measurement(Addressed, kw_only=True):
    element: Name
    quantity: Name
    unit: Name
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    word_order: Literal["big", "little"] = "big"
    scale: Number = 1
    offset: Number = 0
    # A value is recorded when it has moved by more than this, and anyway this often.
    deadband: Annotated[float, Meta(ge=0)] = 0
    every_s: Interval = 600

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.in_register or self.address + self.width > 65_536:
            raise ValueError("a measurement needs a holding_register or an input_register")

    @property
    def width(self) -> int:
        return 2 if self.type.endswith("32") else 1


class CollectorConfig(ConfigSection, kw_only=True):
    format: int
    site: Name
    source: Name
    server: Annotated[str, Meta(pattern=r"^https?://[^\s/?#]+(/[^\s?#]*)?$")]
    token_file: str = ""
    module: Module
    poll_s: Interval = 0.1
    debounce_s: Seconds = 0.1
    heartbeat_s: Interval = 10
    # A point that is detected in neither position for this long is lost.
    throw_timeout_s: Seconds = 12
    contacts: dict[Name, Contact] = {}
    elements: dict[Name, WiredElement] = {}
    faults: list[WiredFault] = []
    measurements: list[Measurement] = []

    def __post_init__(self) -> None:
        if self.source in reserved.SOURCES:
            raise ValueError(f"the source {self.source!r} is Lineside's own: choose another name")
        if missing := Wiring(self.elements, self.faults).contacts - self.contacts.keys():
            raise ValueError(f"the contact {min(missing)!r} is used, but is not under `contacts`")
        if not (self.elements or self.faults or self.measurements):
            raise ValueError("there is nothing to collect: add elements, faults or measurements")
        if self.heartbeat_s < self.poll_s:
            raise ValueError(f"heartbeat_s, {self.heartbeat_s}, must not be less than poll_s")


def load_config(path: Path) -> CollectorConfig:
    return load_yaml(path, CollectorConfig)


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
