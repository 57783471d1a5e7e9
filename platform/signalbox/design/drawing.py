"""Where the parts of a crossing's plan go on the page. The template draws them."""

import math
from typing import Any

from interlocking.design import formulas
from interlocking.design.calculation import DesignStep, figure
from interlocking.design.proposal import Proposal

WIDTH, HEIGHT = 760, 400
_MARGIN = 36
_GAUGE_M = 1.435
_VEHICLE_WIDTH_M = 2.5
_STRIKE_IN_X = 30


class _CrossingPlan:
    """Converts places on the road to the page.

    Places are (metres along the road from the near track's axis, metres to its right).
    """

    def __init__(self, proposal: Proposal, first_m: float, last_m: float) -> None:
        angle = math.radians(proposal.angle_deg)
        self.sin, self.cos = math.sin(angle), math.cos(angle)
        span_m, across_m = last_m - first_m, 4 * proposal.half_width_m
        self.scale = min(
            (HEIGHT - 2 * _MARGIN) / (span_m * self.sin + across_m * abs(self.cos)),
            (WIDTH - 8 * _MARGIN) / (span_m * abs(self.cos) + across_m * self.sin),
        )
        self._middle_m = (first_m + last_m) / 2

    def at(self, along_m: float, right_m: float = 0, further_px: float = 0) -> tuple[float, float]:
        along, right = (along_m - self._middle_m) * self.scale, right_m * self.scale + further_px
        x = WIDTH / 2 + along * self.cos + right * self.sin
        return round(x, 1), round(HEIGHT / 2 - along * self.sin + right * self.cos, 1)

    def strip(self, from_m: float, to_m: float, left_m: float, right_m: float) -> str:
        corners = ((from_m, left_m), (to_m, left_m), (to_m, right_m), (from_m, right_m))
        return _points(*(self.at(*corner) for corner in corners))

    def dimension(self, from_m: float, to_m: float, edge_m: float, text: str) -> dict[str, Any]:
        """A dimension line, with its label at `to_m`."""
        side = math.copysign(1, edge_m)
        marks = ((from_m, 4), (from_m, 18), (to_m, 18), (to_m, 4))
        line = _points(*(self.at(along_m, edge_m, side * px) for along_m, px in marks))
        x, y = self.at(to_m, edge_m, side * 24)
        return {
            "line": line,
            "x": x,
            "y": y,
            "text": text,
            "anchor": "start" if side > 0 else "end",
        }


def _points(*places: tuple[float, float]) -> str:
    return " ".join(f"{x},{y}" for x, y in places)


def draw(proposal: Proposal, steps: list[DesignStep]) -> dict[str, Any] | None:
    """The shapes of the plan, or None if C5 allows no design.

    The road is to scale; the distance along the railway is not.
    """
    values = {step.name: step.value for step in steps}
    sin, half_m = math.sin(math.radians(proposal.angle_deg)), proposal.half_width_m
    active = proposal.protection == "active"
    if active:
        clear_m = (proposal.spread_m + formulas.CLEARANCE_M) / sin
        start_m = clear_m - values["crossing_length"]
        first_m, last_m = start_m - formulas.STOPPING_M, clear_m + formulas.LONGEST_VEHICLE_M
        labels = [f"d = {figure(values['crossing_length'])} m", f"Lz = {figure(values['zone'])} m"]
        distance = f"Su = {figure(values['strike_in_distance'])} m"
    elif "far_side" in values:
        first_m = start_m = -proposal.sign_to_track_m
        clear_m = proposal.spread_m / sin + values["far_side"]
        last_m = clear_m + proposal.vehicle_m
        labels = [f"m + n = {figure(clear_m - start_m)} m", f"L = {figure(last_m - first_m)} m"]
        distance = f"Sp = {figure(values['sight_distance'])} m"
    else:
        return None
    plan = _CrossingPlan(proposal, first_m, last_m)
    gaps = max(1, proposal.tracks - 1)
    axes_y = [plan.at(proposal.spread_m * n / gaps / sin)[1] for n in range(proposal.tracks)]
    rail_px, lane_m = _GAUGE_M / 2 * plan.scale, (half_m - _VEHICLE_WIDTH_M) / 2
    beyond_m = WIDTH / plan.scale
    far_barrier_m = proposal.spread_m / sin - start_m
    # Labelled at the end that is further from the rails.
    inner_m = (clear_m, start_m) if proposal.angle_deg <= 90 else (start_m, clear_m)
    road_x, near_y = plan.at(0, -half_m / sin)[0], axes_y[0]
    return {
        "width": WIDTH,
        "height": HEIGHT,
        "road": plan.strip(-beyond_m, beyond_m, -half_m, half_m),
        "centre_line": _points(plan.at(-beyond_m), plan.at(beyond_m)),
        "vehicle": plan.strip(clear_m, last_m, lane_m, half_m - lane_m),
        "rails_y": [round(y + side * rail_px, 1) for y in axes_y for side in (-1, 1)],
        "barriers": [
            _points(plan.at(along_m, side * half_m, side * 3), plan.at(along_m))
            for along_m, side in ((start_m, 1), (far_barrier_m, -1))
            if active
        ],
        "sight_line": ""
        if active
        else _points(plan.at(start_m, half_m / 2), (_STRIKE_IN_X, near_y)),
        "dimensions": [
            plan.dimension(*inner_m, half_m, labels[0]),
            plan.dimension(first_m, last_m, -half_m, labels[1]),
        ],
        "along": {
            "x": _STRIKE_IN_X,
            "to_x": road_x,
            "y": near_y,
            "label_y": round(axes_y[-1] - rail_px - 12, 1),
            "text": distance,
            "angle": f"α = {figure(proposal.angle_deg)}°",
        },
    }
