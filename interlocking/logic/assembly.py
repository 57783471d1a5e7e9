"""Puts the logic of each kind of equipment together into a core, and lists its commands."""

from interlocking.layout.model import Layout
from interlocking.logic import core, detection
from interlocking.logic.crossing import commands as crossing_commands
from interlocking.logic.crossing import controller as crossing
from interlocking.logic.crossing import signal_guard
from interlocking.logic.line import block_section, block_signal, describer, line
from interlocking.logic.routing import route_setter
from interlocking.logic.station import (
    call_on,
    local_control,
    passed_at_stop,
    route,
    route_commands,
    section,
    station_signal,
)
from interlocking.logic.station import commands as station_commands
from interlocking.logic.station import point as point_logic
from interlocking.logic.station import supply as supply_logic
from interlocking.logic.verbs import Verb

_LOGIC: tuple[core.EquipmentBuilder, ...] = (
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
    block_section.build,
    signal_guard.build,
    route.build,
    route_commands.build,
    call_on.build,
    describer.build,
    passed_at_stop.build,
    route_setter.build,
)
_COMMANDS: tuple[Verb, ...] = (
    *station_commands.COMMANDS,
    *line.COMMANDS,
    *describer.COMMANDS,
    *route_setter.COMMANDS,
    *detection.COMMANDS,
    *crossing_commands.COMMANDS,
    *signal_guard.COMMANDS,
)
COMMANDS = {verb.name: verb for verb in _COMMANDS}


def new_core(layout: Layout) -> core.Core:
    return core.Core(layout, _LOGIC, COMMANDS)
