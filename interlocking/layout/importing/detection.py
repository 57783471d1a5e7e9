"""Supplies the joints between sections that a file leaves out."""

from dataclasses import replace

from interlocking.layout.pieces import Boundary, End
from interlocking.layout.railjson.runs import PlacedMark, TrackRun

# Surveys put a signal and its detector a little apart, in either order.
BESIDE_M = 10.0
# A detector further beyond a signal than this is not that signal's.
REACH_M = 300.0
# From a point to the joint that is invented for it: clear of the other leg, or just off the tip.
LEG_M = 50.0
TIP_M = 10.0
# A joint this near to a point serves it too.
_NEAR_M = 120.0


def with_signal_joints(run: TrackRun, invent_all: bool) -> tuple[TrackRun, list[str]]:
    """The run with a joint for each signal that can stop a train, and who got a new one."""
    joints_m, invented = list(run.detectors_m), []
    signals: list[PlacedMark] = []
    # Main signals go first, so that a shunting signal shares their joint.
    for mark in sorted(run.signals, key=lambda mark: mark.signal.kind != "main"):
        sign, last = (1, run.last) if mark.forward else (-1, run.first)
        if last is None and mark.at_m == (run.from_m if mark.forward else run.to_m):
            mark = mark._replace(at_m=run.to_m if mark.forward else run.from_m)  # on a ring
        ahead_m = [sign * (joint_m - mark.at_m) for joint_m in joints_m]
        nearest_m = min(ahead_m, key=abs, default=None)
        to_end_m = abs((run.to_m if mark.forward else run.from_m) - mark.at_m)
        at_buffer = isinstance(last, Boundary) and last.kind == "buffer" and to_end_m < BESIDE_M
        reach_m = BESIDE_M if invent_all else REACH_M
        if mark.signal.kind == "distant" or at_buffer:
            pass
        elif nearest_m is not None and -BESIDE_M <= nearest_m < 0:
            mark = mark._replace(at_m=joints_m[ahead_m.index(nearest_m)])
        elif not any(0 <= each_m <= reach_m for each_m in ahead_m):
            joints_m.append(mark.at_m)
            invented.append(mark.signal.id)
        signals.append(mark)
    return replace(run, detectors_m=sorted(joints_m), signals=signals), invented


def with_point_joints(run: TrackRun) -> TrackRun:
    """The run with a joint near each point that it meets, so that each has its own section."""
    joints_m, length_m = list(run.detectors_m), run.to_m - run.from_m
    between_points = isinstance(run.first, End) and isinstance(run.last, End)
    if between_points and not joints_m and length_m <= 2 * _NEAR_M:
        # The two halves of a three-way point lie in one place.
        joints_m = [round(run.from_m + length_m / 2, 3)] if length_m else []
        return replace(run, detectors_m=joints_m)
    for end, at_m, sign in ((run.first, run.from_m, 1), (run.last, run.to_m, -1)):
        if isinstance(end, End) and length_m and all(abs(j - at_m) > _NEAR_M for j in joints_m):
            away_m = min(TIP_M if end.port == "tip" else LEG_M, length_m / 2)
            joints_m.append(round(at_m + sign * away_m, 3))
    return replace(run, detectors_m=sorted(joints_m))
