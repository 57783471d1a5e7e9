"""Gives each RailJSON signal the joint that it protects."""

from typing import NamedTuple

from interlocking.layout.parts import SignalKind
from interlocking.layout.pieces import End
from interlocking.layout.problems import Problem
from interlocking.layout.railjson.runs import TrackRun


class PlacedSignal(NamedTuple):
    name: str
    kind: SignalKind
    joint_m: float
    forward: bool
    setback_m: float
    shunts: bool = False


def place_signals(run: TrackRun, warnings: list[Problem]) -> list[PlacedSignal]:
    """The signals of a run, each with its joint.

    A signal protects the first detector at or beyond it. Where a switch or another signal comes
    first, a joint is put at the signal itself.
    """
    return [placed for forward in (True, False) for placed in _facing(run, forward, warnings)]


def _facing(run: TrackRun, forward: bool, warnings: list[Problem]) -> list[PlacedSignal]:
    """The signals of one direction.

    It works back from the far end, since a signal's joint depends on the signal after it.
    """
    sign = 1 if forward else -1
    ends_at_switch = isinstance(run.last if forward else run.first, End)
    facing = [standing for standing in run.signals if standing.forward == forward]
    placed: list[PlacedSignal] = []
    next_m: float | None = None  # where the next signal stands, distant ones aside
    for standing in sorted(facing, key=lambda s: (-sign * s.at_m, s.signal.kind != "main")):
        name, kind, at_m = standing.signal.id, standing.signal.kind, standing.at_m
        joints_m = (*run.detectors_m, *(signal.joint_m for signal in placed))
        ahead_m = (joint_m for joint_m in joints_m if sign * (joint_m - at_m) >= 0)
        joint_m = min(ahead_m, key=lambda joint_m: sign * joint_m, default=None)
        remark = None
        if kind is None:
            joint_m, remark = None, "it has no logical signal, so it is left out"
        elif kind == "distant":
            if all(signal.kind == "shunting" for signal in placed):
                joint_m, remark = None, "no signal follows it on plain track, so it is left out"
        elif at_m == next_m and kind == "shunting" and placed[-1].kind == "main":
            placed[-1] = placed[-1]._replace(shunts=True)
            joint_m, remark = None, f"it is read as the shunting aspect of {placed[-1].name}"
        elif at_m == next_m:
            joint_m, remark = None, "another signal stands in the same place, so it is left out"
        elif joint_m is None and not ends_at_switch:
            remark = "no detector lies between it and the end of the track, so it is left out"
        elif joint_m is None or (next_m is not None and sign * (joint_m - next_m) >= 0):
            joint_m = at_m
            remark = "a switch or a signal comes before its detector, so one is assumed beside it"
        if remark:
            warnings.append(Problem(("signals", name), remark, warning=True))
        if joint_m is not None and kind is not None:
            next_m = next_m if kind == "distant" else at_m
            placed.append(PlacedSignal(name, kind, joint_m, forward, round(abs(joint_m - at_m), 3)))
    return placed
