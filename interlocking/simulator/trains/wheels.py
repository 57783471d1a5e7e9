"""A train's axles: passing joints, and being set on the track or turned round."""

import math

from interlocking.logic.messages import Indication
from interlocking.simulator.field.detector import Detector
from interlocking.simulator.trains.motion import CLOSE_M, stand
from interlocking.simulator.trains.state import JointOnPath, PathLeg, Train
from interlocking.simulator.trains.true_field import TrueField

_SLOWEST_MS = 0.01  # a wheel that starts on a sensor still has to get across it


def detector(true_field: TrueField, section: str) -> Detector:
    found: Detector = true_field.field.unit("detection", section)
    return found


def add_leg(true_field: TrueField, train: Train, leg: PathLeg) -> None:
    train.legs.append(leg)
    train.gates += [
        JointOnPath(leg.start_m + joint.offset_m, joint) for joint in true_field.run(leg).joints
    ]
    train.next_mark = 0


def _gap_m(train: Train) -> float:
    return train.stock.length_m / (train.stock.axle_count - 1)


def _error_allowed(true_field: TrueField, gate: JointOnPath) -> float | None:
    """The speed error of the constant-warning crossing, if any, that measures trains here."""
    for name in gate.joint.toward:
        if constant := true_field.layout.crossings[name].constant_warning:
            return constant.speed_error_percent / 100
    return None


def next_axle_event_m(true_field: TrueField, train: Train) -> float:
    """Where the head is when an axle next changes something. Others are counted in passing."""
    axles, found_m = train.stock.axle_count, math.inf
    for gate in train.gates:
        if gate.passed == 0 or (gate.passed < axles and _each_axle_matters(true_field, gate)):
            found_m = min(found_m, gate.at_m + gate.passed * _gap_m(train))
        elif gate.passed < axles:
            found_m = min(found_m, gate.at_m + train.stock.length_m)
    return found_m


def _each_axle_matters(true_field: TrueField, gate: JointOnPath) -> bool:
    if not gate.joint.toward:
        return False
    return gate.reported_kmh is None or _error_allowed(true_field, gate) is not None


def roll(true_field: TrueField, train: Train, head_m: float) -> None:
    """Takes every axle over the joints that it has reached on the present stretch."""
    axles, gap_m = train.stock.axle_count, _gap_m(train)
    for gate in train.gates:
        while gate.passed < axles and (at_m := gate.at_m + gate.passed * gap_m) <= head_m + CLOSE_M:
            _pass_axle(true_field, train, gate, max(train.stretch.speed_at_ms(at_m), _SLOWEST_MS))
            gate.passed += 1


def _pass_axle(true_field: TrueField, train: Train, gate: JointOnPath, speed_ms: float) -> None:
    joint = gate.joint
    if joint.entering:
        error = _error_allowed(true_field, gate) if joint.toward else None
        seen_ms = speed_ms * (1 + train.speed_error * (error or 0))
        axle = detector(true_field, joint.entering).wheel(joint.key, True, seen_ms)
        train.inside[joint.entering] = train.inside.get(joint.entering, 0) + 1
        # A crossing hears of a train's first axle, and of each faster one if it times trains.
        seen_kmh = math.ceil(axle.speed_kmh * 100) / 100 if axle else 0.0
        first = gate.reported_kmh is None
        if joint.toward and (first or (error is not None and seen_kmh > (gate.reported_kmh or 0))):
            gate.reported_kmh = seen_kmh
            for crossing in joint.toward if axle else ():
                true_field.field.indications.append(
                    Indication(crossing, "axle", seen_kmh, joint.entering)
                )
    if joint.leaving:
        detector(true_field, joint.leaving).wheel(joint.key, False, speed_ms)
        train.inside[joint.leaving] -= 1
        if not train.inside[joint.leaving]:
            del train.inside[joint.leaving]


def set_down(true_field: TrueField, train: Train, legs: list[PathLeg]) -> None:
    """Stands a train on these legs with its head at 0."""
    for leg in legs:
        add_leg(true_field, train, leg)
    axles, gap_m = train.stock.axle_count, _gap_m(train)
    inside = {true_field.run(legs[0]).section: axles}
    for gate in train.gates:
        gate.passed = sum(gate.at_m + index * gap_m <= CLOSE_M for index in range(axles))
        if gate.at_m > legs[0].start_m:
            leaving, entering = gate.joint.leaving, gate.joint.entering
            inside[leaving] = inside.get(leaving, axles) - gate.passed
            inside[entering] = inside.get(entering, 0) + gate.passed
    train.inside = {section: count for section, count in inside.items() if section and count}
    for section, count in train.inside.items():
        detector(true_field, section).remove_axles(-count)
    _skip_features_behind(true_field, train, 0.0)


def lift_off(true_field: TrueField, train: Train) -> None:
    for section, count in train.inside.items():
        detector(true_field, section).remove_axles(count)


def turn_round(true_field: TrueField, train: Train, now_s: float) -> None:
    """Makes the tail of a standing train its head."""
    head_m = train.stock.length_m - train.stretch.end_m
    legs, gates, train.legs, train.gates = train.legs, train.gates, [], []
    for leg in reversed(legs):
        add_leg(
            true_field, train, PathLeg(leg.piece, leg.exit, leg.entry, -leg.end_m, -leg.start_m)
        )
    for gate in train.gates:
        # On a ring one joint can lie both ahead and behind, so its place must match too.
        same = (g for g in gates if g.joint.key == gate.joint.key)
        passed = next((g.passed for g in same if abs(g.at_m + gate.at_m) <= CLOSE_M), 0)
        gate.passed = train.stock.axle_count - passed
    train.stretch = stand(now_s, head_m)
    train.authority, train.creep_until_m = "none", None
    train.warned_of, train.stopped_for, train.passed = [], [], None
    _skip_features_behind(true_field, train, head_m)


def _skip_features_behind(true_field: TrueField, train: Train, head_m: float) -> None:
    leg = train.legs[-1]
    train.next_mark = sum(
        leg.start_m + feature.offset_m < head_m for feature in true_field.run(leg).features
    )
