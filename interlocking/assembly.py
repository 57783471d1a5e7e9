"""Puts the kinds of equipment together into a core and a field, and lists their verbs."""

from interlocking.core import core
from interlocking.core.verbs import Verb
from interlocking.crossing import cabinet
from interlocking.crossing import commands as crossing_commands
from interlocking.crossing import logic as crossing
from interlocking.detection import field as detector
from interlocking.detection import logic as detection
from interlocking.field import field, point, signal, supply
from interlocking.layout.model import Layout
from interlocking.line import block_signal, describer, line, route_setter
from interlocking.station import call_on, local_control, route, route_keys, section, station_signal
from interlocking.station import commands as station_commands
from interlocking.station import point as point_logic
from interlocking.station import supply as supply_logic
from interlocking.traffic import control as traffic
from interlocking.trains import field as railway
from interlocking.trains import steps as train_steps

_LOGIC: tuple[core.Builder, ...] = (
    supply_logic.build,
    section.build,
    detection.build,
    crossing.build,
    crossing_commands.build,
    point_logic.build,
    local_control.build,
    line.build,
    station_signal.build,
    block_signal.build,
    route.build,
    route_keys.build,
    call_on.build,
    describer.build,
    route_setter.build,
)
_DEVICES: tuple[field.Builder, ...] = (
    supply.build,
    point.build,
    signal.build,
    detector.build,
    cabinet.build,
    railway.build,
    traffic.build,
)
_COMMANDS: tuple[Verb, ...] = (
    *station_commands.COMMANDS,
    *line.COMMANDS,
    *describer.COMMANDS,
    *route_setter.COMMANDS,
    *detection.COMMANDS,
    *crossing_commands.COMMANDS,
)
_STEPS: tuple[Verb, ...] = (
    *field.FAILURE_STEPS,
    *supply.STEPS,
    *signal.STEPS,
    *detector.STEPS,
    *cabinet.STEPS,
    *train_steps.STEPS,
    *traffic.STEPS,
)

COMMANDS = {verb.name: verb for verb in _COMMANDS}
STEPS = {verb.name: verb for verb in _STEPS}


def new_core(layout: Layout) -> core.Core:
    return core.Core(layout, _LOGIC, COMMANDS)


def new_field(layout: Layout, seed: int = 0) -> field.Field:
    return field.Field(layout, _DEVICES, STEPS, seed)
