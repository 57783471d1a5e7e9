from contextlib import closing

import pytest
from django.core.management import call_command

from lineside.command import CheckFailedError
from loggers.collecting.observations import EquipmentError
from loggers.modbus.device import ModbusDevice
from tests.loggers.modbus.support import Module, config
from tests.support.installation import free_port

WIRED = """
contacts: {A: {coil: 2}, B: {input: 9}, C: {input: 10}, D: {holding_register: 0, bit: 15}}
measurements:
  - {element: X, quantity: a, unit: V, input_register: 0, type: int16, scale: 0.1, offset: 1}
  - {element: X, quantity: b, unit: V, input_register: 1, type: float32}
  - {element: X, quantity: c, unit: V, holding_register: 4, type: uint32, word_order: little}
"""


@pytest.fixture
def module():
    with Module(free_port()).serving() as serving:
        yield serving


def test_every_kind_of_value_is_read_and_nothing_is_written(module):
    module.inputs[2] = module.inputs[10] = True
    module.registers[:6] = [0xFFFD, 0x41C1, 0x999A, 0, 2, 1]
    with closing(ModbusDevice(config(WIRED, port=module.port))) as device:
        sample = device.read()
    assert sample.contacts == {"A": True, "B": False, "C": True, "D": True}
    assert sample.values == [0.7, 24.2, 65_538]
    assert module.functions == {1, 2, 3, 4}


def test_an_address_that_the_module_lacks_is_named(module):
    wrong = config(WIRED.replace("holding_register: 4", "holding_register: 400"), port=module.port)
    with closing(ModbusDevice(wrong)) as device, pytest.raises(EquipmentError) as raised:
        device.read()
    assert str(raised.value) == "it refused to read holding_register 400 to 401: no such address"


def test_the_sample_file_can_be_checked_against_a_module(module, tmp_path, pytestconfig, capsys):
    sample = (pytestconfig.rootpath / "docs/samples/crossing.yaml").read_text()
    path = tmp_path / "crossing.yaml"
    path.write_text(sample.replace("port: 5020", f"port: {module.port}"))
    module.inputs[:7] = [1, 1, 1, 0, 1, 0, 0]
    call_command("collect", path, "--check")
    printed = capsys.readouterr().out
    assert 'crossing.changed\tX\t{"state":"open"' in printed
    assert 'fault.raised\tX\t{"code":"mains_lost"' in printed

    path.write_text(sample.replace("port: 5020", f"port: {free_port()}"))
    with pytest.raises(CheckFailedError, match="cabinet-x: "):
        call_command("collect", path, "--check")


@pytest.mark.parametrize(("mishaps", "reason"), [([6], "busy"), ([6, 5], "busy"), (["silent"], "")])
def test_a_busy_or_lost_answer_is_asked_for_again_at_once(module, mishaps, reason):
    with closing(ModbusDevice(config(WIRED, port=module.port))) as device:
        assert not device.read().contacts["A"]
        module.inputs[2], module.mishaps = True, mishaps
        assert device.read().contacts["A"]
        assert device.retried
        assert reason in device.retried


def test_a_registers_mark_for_no_value_is_no_reading(module):
    marked = """
contacts: {D: {holding_register: 0, bit: 15, no_value: 0x8000}}
measurements:
  - {element: X, quantity: a, unit: V, input_register: 0, type: int16, no_value: 0x8000}
  - {element: X, quantity: b, unit: V, input_register: 0, type: int16, no_value: [1, -32768]}
  - {element: X, quantity: c, unit: V, input_register: 1, type: float32, no_value: -9999}
  - {element: X, quantity: d, unit: V, input_register: 0, type: int16, scale: 0.01}
  - {element: X, quantity: e, unit: V, input_register: 3, no_value: 0xFFFF}
"""
    module.registers[:4] = [0x8000, 0xC61C, 0x3C00, 7]
    with closing(ModbusDevice(config(marked, port=module.port))) as device:
        assert device.read()[:2] == ({"D": None}, [None, None, None, -327.68, 7])
