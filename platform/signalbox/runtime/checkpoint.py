"""The checkpoint from which a site goes on when the version of the logic has changed."""

import base64
import zlib
from typing import Any, NamedTuple

import msgspec

from interlocking.logic.assembly import new_core
from interlocking.logic.core import Core
from interlocking.logic.upgrade import LOGIC_VERSION, RecordedState
from interlocking.simulator.assembly import new_field
from interlocking.simulator.field.field import Field
from interlocking.simulator.simulation import Simulation
from signalbox.runtime.event_builder import RaisedFault

CHECKPOINT = "runtime.checkpoint"


class Checkpoint(NamedTuple):
    """The data of a checkpoint's event, and what ends with it."""

    data: dict[str, Any]
    ended_faults: list[RaisedFault]  # those that the new logic does not find again
    ended_routes: dict[str, dict[str, Any]]  # the last state of each that it does not have


def take_checkpoint(
    core: Core,
    field: Field,
    previous_logic: int,
    recorded: RecordedState,
    faults: list[RaisedFault],
) -> Checkpoint:
    data = {
        "logic": LOGIC_VERSION,
        "previous_logic": previous_logic,
        "core": _packed(core.snapshot()),
        "field": _packed(field.snapshot()),
    }
    trial = new_core(core.layout), new_field(core.layout)
    restore_checkpoint(*trial, data)
    Simulation(*trial).restart()

    def stands(fault: RaisedFault) -> bool:
        units = trial[0].named.get(fault.element or "", ())
        return any(unit.has_fault(fault.code, fault.ref) for unit in units)

    routes = {
        name: shown | {"state": "free", "reason": "restart", "locked": False, "overlap": []}
        for name, shown in sorted(recorded.shown.items())
        if "destination" in shown and name not in core.routes and shown["state"] != "free"
    }
    return Checkpoint(data, [fault for fault in faults if not stands(fault)], routes)


def restore_checkpoint(core: Core, field: Field, data: dict[str, Any]) -> None:
    core.restore(zlib.decompress(base64.b64decode(data["core"])))
    field.restore(zlib.decompress(base64.b64decode(data["field"])))


def _packed(snapshot: bytes) -> str:
    # As text, since the database would not keep the order of a mapping.
    return base64.b64encode(zlib.compress(snapshot)).decode()


def recorded_in(core_snapshot: bytes) -> RecordedState:
    """What the events up to a snapshot said, read from the parts that every version has."""
    saved = msgspec.json.decode(core_snapshot)
    states = saved["network"]["states"]
    return RecordedState(
        now_ms=saved["network"]["now_ms"],
        shown={
            key.partition(":")[2]: status["shown"]
            for key, status in saved["ledgers"].items()
            if status["shown"] is not None
        },
        auto_routes=states["route_setter:"]["on"],
        brightness=states["supply:"]["brightness"],
    )
