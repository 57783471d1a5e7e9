"""Builds the simulated field of a site that was recorded under another version of the logic.

The old field followed orders that these rules would not give, so it cannot be run again.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from interlocking.layout.parts import seconds_after_midnight
from interlocking.layout.pieces import OPPOSITE
from interlocking.logic.core import Core
from interlocking.logic.upgrade import RecordedState
from interlocking.logic.verbs import Refusal
from interlocking.simulator.assembly import new_field
from interlocking.simulator.field.field import Field
from interlocking.simulator.traffic.control import Traffic

# The steps whose effect lasts. Trains and power cuts are over.
_LASTING = (
    *("fail", "repair", "occupy", "clear", "obstacle"),
    *("weather", "calendar", "local-panel", "traffic"),
)
_COUNTING_FAULTS = ("miscount", "sensor_failed")


class FieldStep(NamedTuple):
    at_ms: int
    verb: str
    args: list[str]


def field_taking_over(
    core: Core,
    seed: int,
    recorded: RecordedState,
    faults: list[tuple[str, str, str | None]],
    steps: Iterable[FieldStep],
) -> Field:
    """A field that lies as recorded, with the failures that people have put in and not repaired.

    With traffic on, trains are taken off the track. Otherwise they stay as `occupy` steps.
    """
    layout = core.layout
    field = new_field(layout, seed)
    field.report(recorded.now_ms)
    for step in steps:
        if step.verb in _LASTING:
            args = [_later(word, recorded.now_ms - step.at_ms) for word in step.args]
            with suppress(Refusal):
                field.perform(recorded.now_ms, step.verb, args)
    for name, machine in field.points.items():
        state = recorded.shown.get(name, {}).get("state")
        if state in OPPOSITE:
            machine.state.lies = state
            machine.state.defects = [each for each in machine.state.defects if each != "trailed"]
        elif holds := core.points[name].state.holds:  # undetected, but locked where it lay
            machine.state.lies = next(iter(holds.values()))
    traffic: Traffic = field.unit("traffic", "")
    has_staff = traffic.state.pace is not None
    faulty = {element for element, _, _ in faults}
    miscounted = {element for element, code, _ in faults if code in _COUNTING_FAULTS}
    for name in sorted(layout.sections):
        detector = field.unit("detection", name)
        detector.state.count.error = name in miscounted
        detector.state.blame_sensor = (name, "sensor_failed", None) in faults
        occupied = recorded.shown.get(name, {}).get("state") == "occupied"
        detector.state.placed |= occupied and name not in faulty and not has_staff
        detector.schedule_update()
    # Whoever was on the way to these faults is gone with the old field.
    for name in sorted(miscounted) if has_staff else ():
        traffic.repairs.report_failure(name, ("sensor",))
    for name in sorted(faulty.intersection(layout.crossings)) if has_staff else ():
        traffic.repairs.report_failure(name, ("link",))
    field.report(recorded.now_ms)
    return field


def _later(word: str, by_ms: int) -> str:
    """A word of a step, with the time of day that `traffic` was given moved on."""
    if not word.startswith("time="):
        return word
    day_s = (seconds_after_midnight(word.removeprefix("time=")) + by_ms // 1000) % 86_400
    return f"time={day_s // 3600}:{day_s // 60 % 60:02}:{day_s % 60:02}"
