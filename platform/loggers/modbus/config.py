"""The file that describes one module and what is wired to it."""

from typing import Annotated, Literal

from msgspec import Meta

from history.wiring import Name
from loggers.collecting.config import CollectorConfig, ConfigSection, Contact, Interval, Measurement

Area = Literal["coil", "input", "holding_register", "input_register"]
Address = Annotated[int, Meta(ge=0, le=65_535)]

_AREAS: tuple[Area, ...] = ("coil", "input", "holding_register", "input_register")


class Module(ConfigSection, kw_only=True):
    host: Name
    port: Annotated[int, Meta(ge=1, le=65_535)] = 502
    unit: Annotated[int, Meta(ge=0, le=255)] = 1
    timeout_s: Interval = 2


class Addressed:
    """Something at one Modbus address. Addresses count from 0, as they go over the wire.

    Its subclasses declare the fields, since a struct can inherit fields from one class only.
    """

    __slots__ = ()
    no_value: str | list[str]

    @property
    def area(self) -> Area:
        return next(area for area in _AREAS if getattr(self, area) is not None)

    @property
    def address(self) -> int:
        return int(getattr(self, self.area))

    @property
    def in_register(self) -> bool:
        return self.area.endswith("register")

    @property
    def width(self) -> int:
        return 1

    @property
    def no_value_marks(self) -> list[int]:
        """The contents of the register that mean "no value", as unsigned numbers."""
        size, marks = 2 ** (16 * self.width), []
        for text in [self.no_value] if isinstance(self.no_value, str) else self.no_value:
            try:
                mark = int(text, 16 if "x" in text.lower() else 10)
            except ValueError:
                raise ValueError(f"no_value {text!r} is no number like 0x8000 or -32768") from None
            if not -size // 2 <= mark < size:
                raise ValueError(f"no_value {text} does not fit into {16 * self.width} bits")
            marks.append(mark % size)
        return marks

    def check_address(self) -> None:
        if sum(getattr(self, area) is not None for area in _AREAS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_AREAS)}")
        if self.no_value_marks and not self.in_register:
            raise ValueError(
                f"only a register has no_value, and this is {self.area} {self.address}"
            )


class ModbusContact(Contact, Addressed, kw_only=True):
    coil: Address | None = None
    input: Address | None = None
    holding_register: Address | None = None
    input_register: Address | None = None
    bit: Annotated[int, Meta(ge=0, le=15)] | None = None
    no_value: str | list[str] = []

    def __post_init__(self) -> None:
        self.check_address()
        if self.bit is not None and not self.in_register:
            raise ValueError(f"only a register has bits, and this is {self.area} {self.address}")


class ModbusMeasurement(Measurement, Addressed, kw_only=True):
    coil: Address | None = None
    input: Address | None = None
    holding_register: Address | None = None
    input_register: Address | None = None
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    word_order: Literal["big", "little"] = "big"
    no_value: str | list[str] = []

    def __post_init__(self) -> None:
        self.check_address()
        if not self.in_register or self.address + self.width > 65_536:
            raise ValueError("a measurement needs a holding_register or an input_register")

    @property
    def width(self) -> int:
        return 2 if self.type.endswith("32") else 1


class ModbusConfig(CollectorConfig, kw_only=True):
    module: Module
    contacts: dict[Name, ModbusContact] = {}
    measurements: list[ModbusMeasurement] = []

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.contacts or self.measurements):
            raise ValueError("there is nothing to collect: add contacts or measurements")
