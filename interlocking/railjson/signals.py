"""Gives each RailJSON signal the joint that it protects."""

from collections.abc import Iterator
from typing import NamedTuple

from interlocking.layout.parts import SignalKind
from interlocking.layout.pieces import End
from interlocking.layout.problems import Problem
from interlocking.railjson.runs import Run, Standing


class Posted(NamedTuple):
    name: str
    kind: SignalKind
    joint_m: float
    forward: bool
    setback_m: float


def post_signals(run: Run, warnings: list[Problem]) -> list[Posted]:
    """A signal protects the first detector at or beyond it. Where a switch or another signal
    comes first, a joint is put at the signal itself."""
    return [posted for forward in (True, False) for posted in _facing(run, forward, warnings)]


def _facing(run: Run, forward: bool, warnings: list[Problem]) -> Iterator[Posted]:
    sign = 1 if forward else -1
    far_m, far_end = (run.to_m, run.last) if forward else (run.from_m, run.first)
    facing = [standing for standing in run.signals if standing.forward == forward]
    next_signal_m = None
    for standing in sorted(facing, key=lambda s: (-sign * s.at_m, _kind(s) != "main")):
        name, kind, at_m = standing.signal.id, _kind(standing), standing.at_m
        ahead_m = [joint_m for joint_m in run.detectors_m if sign * (joint_m - at_m) >= 0]
        joint_m = min(ahead_m, key=lambda joint_m: abs(joint_m - at_m), default=None)
        remark = None
        if not standing.signal.logical_signals:
            joint_m, remark = None, "it has no logical signal, so it is left out"
        elif kind == "distant":
            joint_m = far_m if joint_m is None else joint_m
        elif at_m == next_signal_m:
            joint_m, remark = None, "another signal stands in the same place, so it is left out"
        elif joint_m is None and not isinstance(far_end, End) and next_signal_m is None:
            remark = "no detector lies between it and the end of the track, so it is left out"
        elif joint_m is None or (
            next_signal_m is not None and sign * (joint_m - next_signal_m) >= 0
        ):
            joint_m = at_m
            remark = "a switch or a signal comes before its detector, so one is assumed beside it"
        if remark:
            warnings.append(Problem(("signals", name), remark, warning=True))
        if joint_m is not None:
            next_signal_m = next_signal_m if kind == "distant" else at_m
            yield Posted(name, kind, joint_m, forward, round(abs(joint_m - at_m), 3))


def _kind(standing: Standing) -> SignalKind:
    if standing.signal.has("Nf"):
        return "main"
    return "distant" if standing.signal.has("distant") else "block"
