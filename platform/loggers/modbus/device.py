"""Reads a module's inputs and registers."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from pymodbus import ModbusException
from pymodbus.client import ModbusTcpClient

from loggers.modbus.config import Area, CollectorConfig, Contact, Measurement

# The most that the protocol allows in one request.
_MOST_BITS = 2_000
_MOST_REGISTERS = 125
_PACKING = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_REFUSALS = {1: "no such function", 2: "no such address", 3: "bad request", 4: "module failure"}

_Image = dict[tuple[Area, int], int]


class ModuleError(Exception):
    """The module gave no usable answer."""


class ModuleSample(NamedTuple):
    contacts: dict[str, bool]
    # In the order of the configuration's measurements.
    values: list[float]


class _Block(NamedTuple):
    area: Area
    start: int
    size: int


class ModbusDevice:
    def __init__(self, config: CollectorConfig) -> None:
        self._config = config
        module = config.module
        self._client = ModbusTcpClient(
            module.host, port=module.port, timeout=module.timeout_s, retries=0
        )
        self._blocks = list(_blocks(config))

    def read(self) -> ModuleSample:
        """One sample of all contacts and measurements. It connects first if necessary."""
        image: _Image = {}
        try:
            for block in self._blocks:
                for address, value in enumerate(self._read(block), block.start):
                    image[block.area, address] = value
        except (ModbusException, OSError, ModuleError) as error:
            # A late answer must not be taken for that of the next request.
            self.close()
            raise ModuleError(str(error)) from None
        return ModuleSample(
            {name: _is_made(contact, image) for name, contact in self._config.contacts.items()},
            [_value(measurement, image) for measurement in self._config.measurements],
        )

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _read(self, block: _Block) -> list[int]:
        request = {
            "coil": self._client.read_coils,
            "input": self._client.read_discrete_inputs,
            "holding_register": self._client.read_holding_registers,
            "input_register": self._client.read_input_registers,
        }[block.area]
        answer = request(block.start, count=block.size, device_id=self._config.module.unit)
        what = f"{block.area} {block.start} to {block.start + block.size - 1}"
        if answer.isError():
            reason = _REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}")
            raise ModuleError(f"it refused to read {what}: {reason}")
        values = answer.registers if block.area.endswith("register") else answer.bits
        if len(values) < block.size:
            raise ModuleError(f"it gave only {len(values)} values for {what}")
        return list(values[: block.size])


def _blocks(config: CollectorConfig) -> Iterator[_Block]:
    """The address ranges to read.

    Neighbours share a request. Gaps are not read: modules refuse addresses that they lack.
    """
    wanted = {_Block(each.area, each.address, 1) for each in config.contacts.values()}
    wanted |= {_Block(each.area, each.address, each.width) for each in config.measurements}
    block, *rest = sorted(wanted)
    for area, start, size in rest:
        joined = max(block.size, start + size - block.start)
        most = _MOST_REGISTERS if area.endswith("register") else _MOST_BITS
        if area == block.area and start <= block.start + block.size and joined <= most:
            block = block._replace(size=joined)
        else:
            yield block
            block = _Block(area, start, size)
    yield block


def _is_made(contact: Contact, image: _Image) -> bool:
    value = image[contact.area, contact.address]
    return bool(value if contact.bit is None else value >> contact.bit & 1)


def _value(measurement: Measurement, image: _Image) -> float:
    words = [image[measurement.area, measurement.address + at] for at in range(measurement.width)]
    if measurement.word_order == "little":
        words.reverse()
    [raw] = struct.unpack(_PACKING[measurement.type], struct.pack(f">{len(words)}H", *words))
    # Scaling leaves noise in the last digits, and a float32 has only seven that mean anything.
    digits = 7 if measurement.type == "float32" else 12
    return float(f"{raw * measurement.scale + measurement.offset:.{digits}g}")
