"""A pymodbus server on loopback that stands in for a remote I/O module."""

import asyncio
from contextlib import contextmanager

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from loggers.modbus.config import ModbusConfig
from loggers.yaml_files import parse_yaml
from tests.loggers.collecting.support import event_loop

HEAD = """
format: 1
site: vrba
source: cabinet
server: {server}
module: {{host: 127.0.0.1, port: {port}, timeout_s: 10}}
"""


def config_text(rest, *, port=1, server="http://127.0.0.1:1"):
    return HEAD.format(server=server, port=port) + rest


def config(rest, **where):
    return parse_yaml(config_text(rest, **where), ModbusConfig)


class Module:
    """`inputs` are the 16 coils and discrete inputs; `registers` the 8 of either kind."""

    def __init__(self, port):
        self.port = port
        self.inputs = [False] * 16
        self.registers = [0] * 8
        self.functions = set()
        # What goes wrong with the next requests: an exception code, or "silent".
        self.mishaps = []

    @contextmanager
    def serving(self):
        with event_loop() as call:
            server = call(self._start())
            try:
                yield self
            finally:
                call(server.shutdown())

    async def _start(self):
        bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
        words = [[SimData(0, values=[0] * 8, datatype=DataType.REGISTERS)] for _ in range(2)]
        device = SimDevice(1, simdata=(*bits, *words), action=self._refresh)
        server = ModbusTcpServer(device, address=("127.0.0.1", self.port))
        await server.serve_forever(background=True)
        return server

    async def _refresh(self, function, start, address, count, registers, written):
        self.functions.add(function)
        if self.mishaps and (mishap := self.mishaps.pop(0)):
            if mishap != "silent":
                return ExcCodes(mishap)
            await asyncio.sleep(30)
        if function in (1, 2):
            registers[0] = sum(made << bit for bit, made in enumerate(self.inputs))
        else:
            registers[:8] = self.registers
        return None
