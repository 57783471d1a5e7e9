"""Puts the simulated devices together into a field, and lists the steps that work them."""

from interlocking.layout.model import Layout
from interlocking.logic.verbs import Verb
from interlocking.simulator.field import cabinet, detector, field, point, signal, supply
from interlocking.simulator.traffic import control as traffic
from interlocking.simulator.trains import railway
from interlocking.simulator.trains import steps as train_steps

_DEVICES: tuple[field.DeviceBuilder, ...] = (
    supply.build,
    point.build,
    signal.build,
    detector.build,
    cabinet.build,
    railway.build,
    traffic.build,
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

STEPS = {verb.name: verb for verb in _STEPS}


def new_field(layout: Layout, seed: int = 0) -> field.Field:
    return field.Field(layout, _DEVICES, STEPS, seed)
