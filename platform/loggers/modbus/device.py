"""Reads a module's inputs and registers."""

import struct
import time
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from pymodbus import ModbusException
from pymodbus.client import ModbusTcpClient

from loggers.collecting.observations import EquipmentError, Sample
from loggers.modbus.config import Area, ModbusConfig, ModbusContact, ModbusMeasurement

# The most that the protocol allows in one request.
_MOST_BITS = 2_000
_MOST_REGISTERS = 125
_PACKING = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_REFUSALS = {1: "no such function", 2: "no such address", 3: "bad request", 4: "module failure"}
_PASSING_REFUSALS = {5: "busy", 6: "busy", 10: "no way to the unit", 11: "the unit did not answer"}
_TRIES_WHEN_BUSY = 3
_BUSY_PAUSE_S = 0.01
_LEAST_PATIENCE_S = 0.25

_Image = dict[tuple[Area, int], int]


class _Block(NamedTuple):
    area: Area
    start: int
    size: int


class ModbusDevice:
    def __init__(self, config: ModbusConfig) -> None:
        self._config = config
        module = config.module
        self._client = ModbusTcpClient(
            module.host, port=module.port, timeout=module.timeout_s, retries=0
        )
        self._blocks = list(_blocks(config))
        self._answer_times_s: deque[float] = deque(maxlen=100)
        # Why the last sample needed a second try, if it did.
        self.retried = ""

    def read(self) -> Sample:
        """One sample of all contacts and measurements. It connects first if necessary.

        Nothing is seen while a lost answer is waited for. So the first try waits only a few times
        as long as answers have lately taken, and the second for the whole time-out.
        """
        self.retried, timeout_s = "", self._config.module.timeout_s
        usual_s = max(self._answer_times_s, default=timeout_s)
        try:
            image = self._image(min(timeout_s, max(_LEAST_PATIENCE_S, 4 * usual_s)))
        except EquipmentError as error:
            self.retried = str(error)
            image = self._image(timeout_s)
        return Sample(
            {name: _is_made(contact, image) for name, contact in self._config.contacts.items()},
            [_value(measurement, image) for measurement in self._config.measurements],
        )

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _image(self, patience_s: float) -> _Image:
        self._client.comm_params.timeout_connect = patience_s
        try:
            return {
                (block.area, address): value
                for block in self._blocks
                for address, value in enumerate(self._read(block), block.start)
            }
        except (ModbusException, OSError, EquipmentError) as error:
            # A late answer must not be taken for that of the next request.
            self.close()
            raise EquipmentError(str(error)) from None

    def _read(self, block: _Block) -> list[int]:
        request = {
            "coil": self._client.read_coils,
            "input": self._client.read_discrete_inputs,
            "holding_register": self._client.read_holding_registers,
            "input_register": self._client.read_input_registers,
        }[block.area]
        for _ in range(_TRIES_WHEN_BUSY):
            asked_s = time.monotonic()
            answer = request(block.start, count=block.size, device_id=self._config.module.unit)
            self._answer_times_s.append(time.monotonic() - asked_s)
            if not (answer.isError() and answer.exception_code in _PASSING_REFUSALS):
                break
            self.retried = _PASSING_REFUSALS[answer.exception_code]
            time.sleep(_BUSY_PAUSE_S)
        what = f"{block.area} {block.start} to {block.start + block.size - 1}"
        if answer.isError():
            code = answer.exception_code
            reason = (_REFUSALS | _PASSING_REFUSALS).get(code, f"exception {code}")
            raise EquipmentError(f"it refused to read {what}: {reason}")
        values = answer.registers if block.area.endswith("register") else answer.bits
        if len(values) < block.size:
            raise EquipmentError(f"it gave only {len(values)} values for {what}")
        return list(values[: block.size])


def _blocks(config: ModbusConfig) -> Iterator[_Block]:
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


def _is_made(contact: ModbusContact, image: _Image) -> bool | None:
    value = image[contact.area, contact.address]
    if value in contact.no_value_marks:
        return None
    return bool(value if contact.bit is None else value >> contact.bit & 1)


def _value(measurement: ModbusMeasurement, image: _Image) -> float | None:
    words = [image[measurement.area, measurement.address + at] for at in range(measurement.width)]
    if measurement.word_order == "little":
        words.reverse()
    content = struct.pack(f">{len(words)}H", *words)
    [raw] = struct.unpack(_PACKING[measurement.type], content)
    # A float's mark is given as its bits, or as a number such as -9999.
    as_number = int(raw) % 256 ** len(content) if float(raw).is_integer() else None
    if {int.from_bytes(content), as_number} & set(measurement.no_value_marks):
        return None
    return measurement.scaled(raw, is_float32=measurement.type == "float32")
