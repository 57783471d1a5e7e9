"""A train's axles: passing joints, and being set on the track or turned round."""

import math

from interlocking.logic.messages import Indication
from interlocking.simulator.field.detector import Detector
from interlocking.simulator.trains.motion import CLOSE_M, stand
from interlocking.simulator.trains.state import Gate, PathLeg, Train
from interlocking.simulator.trains.world import TrueField

_SLOWEST_MS = 0.01  # a wheel that starts on a sensor still has to get across it


def detector(world: TrueField, section: str) -> Detector:
    found: Detector = world.field.unit("detection", section)
    return found


def add_leg(world: TrueField, train: Train, leg: PathLeg) -> None:
    train.legs.append(leg)
    train.gates += [Gate(leg.start_m + joint.offset_m, joint) for joint in world.run(leg).joints]
    train.next_mark = 0


def _gap_m(train: Train) -> float:
    return train.stock.length_m / (train.stock.axle_count - 1)


def _error_allowed(world: TrueField, gate: Gate) -> float | None:
    """The speed error of the constant-warning crossing, if any, that measures trains here."""
    for name in gate.joint.toward:
        if constant := world.layout.crossings[name].constant_warning:
            return constant.speed_error_percent / 100
    return None


def next_notable_m(world: TrueField, train: Train) -> float:
    """Where the head is when an axle next changes something. Others are counted in passing."""
    axles, found_m = train.stock.axle_count, math.inf
    for gate in train.gates:
        if gate.passed == 0 or (gate.passed < axles and _each_axle_matters(world, gate)):
            found_m = min(found_m, gate.at_m + gate.passed * _gap_m(train))
        elif gate.passed < axles:
            found_m = min(found_m, gate.at_m + train.stock.length_m)
    return found_m


def _each_axle_matters(world: TrueField, gate: Gate) -> bool:
    if not gate.joint.toward:
        return False
    return gate.reported_kmh is None or _error_allowed(world, gate) is not None


def roll(world: TrueField, train: Train, head_m: float) -> None:
    """Takes every axle over the joints that it has reached on the present stretch."""
    axles, gap_m = train.stock.axle_count, _gap_m(train)
    for gate in train.gates:
        while gate.passed < axles and (at_m := gate.at_m + gate.passed * gap_m) <= head_m + CLOSE_M:
            _pass_axle(world, train, gate, max(train.stretch.speed_at_ms(at_m), _SLOWEST_MS))
            gate.passed += 1


def _pass_axle(world: TrueField, train: Train, gate: Gate, speed_ms: float) -> None:
    joint = gate.joint
    if joint.entering:
        error = _error_allowed(world, gate) if joint.toward else None
        seen_ms = speed_ms * (1 + train.speed_error * (error or 0))
        axle = detector(world, joint.entering).wheel(joint.key, True, seen_ms)
        train.inside[joint.entering] = train.inside.get(joint.entering, 0) + 1
        # A crossing hears of a train's first axle, and of each faster one if it times trains.
        seen_kmh = math.ceil(axle.speed_kmh * 100) / 100 if axle else 0.0
        first = gate.reported_kmh is None
        if joint.toward and (first or (error is not None and seen_kmh > (gate.reported_kmh or 0))):
            gate.reported_kmh = seen_kmh
            for crossing in joint.toward if axle else ():
                world.field.indications.append(
                    Indication(crossing, "axle", seen_kmh, joint.entering)
                )
    if joint.leaving:
        detector(world, joint.leaving).wheel(joint.key, False, speed_ms)
        train.inside[joint.leaving] -= 1
        if not train.inside[joint.leaving]:
            del train.inside[joint.leaving]


def set_down(world: TrueField, train: Train, legs: list[PathLeg]) -> None:
    """Stands a train on these legs with its head at 0."""
    for leg in legs:
        add_leg(world, train, leg)
    axles, gap_m = train.stock.axle_count, _gap_m(train)
    inside = {world.run(legs[0]).section: axles}
    for gate in train.gates:
        gate.passed = sum(gate.at_m + index * gap_m <= CLOSE_M for index in range(axles))
        if gate.at_m > legs[0].start_m:
            leaving, entering = gate.joint.leaving, gate.joint.entering
            inside[leaving] = inside.get(leaving, axles) - gate.passed
            inside[entering] = inside.get(entering, 0) + gate.passed
    train.inside = {section: count for section, count in inside.items() if section and count}
    for section, count in train.inside.items():
        detector(world, section).lift(-count)
    _skip_marks_behind(world, train, 0.0)


def lift_off(world: TrueField, train: Train) -> None:
    for section, count in train.inside.items():
        detector(world, section).lift(count)


def turn_round(world: TrueField, train: Train, now_s: float) -> None:
    """The tail of a standing train becomes its head."""
    head_m = train.stock.length_m - train.stretch.end_m
    legs, gates, train.legs, train.gates = train.legs, train.gates, [], []
    for leg in reversed(legs):
        add_leg(world, train, PathLeg(leg.piece, leg.exit, leg.entry, -leg.end_m, -leg.start_m))
    for gate in train.gates:
        # On a ring one joint can lie both ahead and behind, so its place must match too.
        same = (g for g in gates if g.joint.key == gate.joint.key)
        passed = next((g.passed for g in same if abs(g.at_m + gate.at_m) <= CLOSE_M), 0)
        gate.passed = train.stock.axle_count - passed
    train.stretch = stand(now_s, head_m)
    train.authority, train.creep_until_m = "none", None
    train.warned_of, train.stopped_for = [], []
    _skip_marks_behind(world, train, head_m)


def _skip_marks_behind(world: TrueField, train: Train, head_m: float) -> None:
    leg = train.legs[-1]
    train.next_mark = sum(leg.start_m + mark.offset_m < head_m for mark in world.run(leg).marks)
