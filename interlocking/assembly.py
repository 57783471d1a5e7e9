"""Puts the kinds of equipment together into a core and a field, and lists their verbs."""

from interlocking.core import core
from interlocking.core.verbs import Verb
from interlocking.field import field, point, signal, supply
from interlocking.layout.model import Layout
from interlocking.station import section

_LOGIC: tuple[core.Builder, ...] = (
    section.build,
)
_DEVICES: tuple[field.Builder, ...] = (
    supply.build,
    point.build,
    signal.build,
)
_COMMANDS: tuple[Verb, ...] = ()
_STEPS: tuple[Verb, ...] = (
    *field.FAILURE_STEPS,
    *supply.STEPS,
)

COMMANDS = {verb.name: verb for verb in _COMMANDS}
STEPS = {verb.name: verb for verb in _STEPS}


def new_core(layout: Layout) -> core.Core:
    return core.Core(layout, _LOGIC, COMMANDS)


def new_field(layout: Layout, seed: int = 0) -> field.Field:
    return field.Field(layout, _DEVICES, STEPS, seed)
