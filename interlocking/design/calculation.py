"""A crossing's design as a list of steps, each with its formula, its numbers and its verdict."""

from collections.abc import Iterator

from msgspec import Struct

from interlocking.design import formulas as f
from interlocking.design.constant_warning import WaitCurve
from interlocking.design.proposal import Proposal


class DesignStep(Struct, frozen=True):
    """A value worked out, or, where `passed` is set, a value held against its limit."""

    rule: str
    name: str
    formula: str
    numbers: str
    value: float
    unit: str
    passed: bool | None = None


def calculate(proposal: Proposal) -> list[DesignStep]:
    steps = _active(proposal) if proposal.protection == "active" else _passive(proposal)
    return [*steps, *_limits(proposal)]


def figure(value: float) -> str:
    """A number as an engineer would write it: two decimals at most, and no trailing zeros."""
    return f"{value:.2f}".rstrip("0").rstrip(".")


def _step(
    rule: str, name: str, formula: str, result: tuple[float, str], *numbers: float
) -> DesignStep:
    """A step that works out a value.

    `formula` reads `symbolic | template`; the template takes the numbers.
    """
    symbolic, template = formula.split(" | ")
    return DesignStep(rule, name, symbolic, template.format(*map(figure, numbers)), *result)


def _at_least(
    rule: str, name: str, formula: str, value: float, limit: float, unit: str
) -> DesignStep:
    numbers = f"{figure(value)} ≥ {figure(limit)}"
    return DesignStep(rule, name, formula, numbers, value, unit, not f.falls_short(value, limit))


def _active(p: Proposal) -> Iterator[DesignStep]:
    parts_m = (p.barrier_to_track_m, f.CLEARANCE_M, p.spread_m)
    geometry = (*parts_m, p.angle_deg, p.half_width_m, p.angle_deg)
    length_m = f.crossing_length_m(sum(parts_m), p.half_width_m, p.angle_deg)
    formula = "d = (Dm + Dsp + Dk) / sin α + B·|cot α| | ({} + {} + {}) / sin {}° + {}·|cot {}°|"
    yield _step("C1", "crossing_length", formula, (length_m, "m"), *geometry)
    if p.angle_deg > 90:
        printed_m = f.printed_crossing_length_m(sum(parts_m), p.half_width_m, p.angle_deg)
        formula = (
            "(Dm + Dsp + Dk) / sin α + B / tan(α − 90°)"
            " | ({} + {} + {}) / sin {}° + {} / tan({}° − 90°)"
        )
        yield _step("C1", "printed_crossing_length", formula, (printed_m, "m"), *geometry)

    zone_m = f.zone_m(length_m)
    clearing_s = f.travel_s(zone_m, f.CLEARING_KMH)
    yield _step("C2", "zone", "Lz = 3 m + 25 m + d | 3 + 25 + {}", (zone_m, "m"), length_m)
    formula = "Tz = Lz / 4 km/h | {} / (4 / 3.6)"
    yield _step("C2", "clearing_time", formula, (clearing_s, "s"), zone_m)

    approach_s = sum(p.approach_time_parts_s)
    formula = "Tpr = tb + ts + tr + t2 + tv + tj | {} + {} + {} + {} + {} + {}"
    yield _step("C3", "approach_time", formula, (approach_s, "s"), *p.approach_time_parts_s)
    numbers = f"{figure(approach_s)} > {figure(clearing_s)}"
    clears = f.falls_short(clearing_s, approach_s)
    yield DesignStep("C3", "road_clears_in_time", "Tpr > Tz", numbers, approach_s, "s", clears)
    yield from _strike_in(p, approach_s)


def _strike_in(p: Proposal, approach_s: float) -> Iterator[DesignStep]:
    needed_m = approach_s * p.speed_kmh * f.KMH
    formula = "Su = Tpr × Vmax | {} × {} / 3.6"
    yield _step("C4", "strike_in_distance", formula, (needed_m, "m"), approach_s, p.speed_kmh)
    if p.strike_in_m is not None:
        yield _at_least("C4", "strike_in_far_enough", "S ≥ Su", p.strike_in_m, needed_m, "m")

    # A slow train's time depends on where the point really is, not on where it might have been.
    built_m, symbol = (needed_m, "Su") if p.strike_in_m is None else (p.strike_in_m, "S")
    slowest_s = f.travel_s(built_m, p.lowest_speed_kmh)
    off_s = f.SWITCH_OFF_MARGIN * slowest_s
    formula = f"Tmax = {symbol} / Vmin | {{}} / ({{}} / 3.6)"
    yield _step("C4", "slowest_approach", formula, (slowest_s, "s"), built_m, p.lowest_speed_kmh)
    yield _step("C4", "switch_off_time", "Toff = 1.2 × Tmax | 1.2 × {}", (off_s, "s"), slowest_s)
    if p.switch_off_s is not None:
        yield _at_least("C4", "switch_off_late_enough", "t ≥ Toff", p.switch_off_s, off_s, "s")
    if p.constant_warning_from_kmh is not None:
        curve = WaitCurve(built_m, p.constant_warning_from_kmh, p.speed_kmh, 0)
        yield from _constant_warning(p, curve, approach_s)


def _constant_warning(p: Proposal, curve: WaitCurve, approach_s: float) -> Iterator[DesignStep]:
    distance_m, warning_s = curve.strike_in_m, curve.warning_s
    formula = "Tw = S / v2 | {} / ({} / 3.6)"
    yield _step("X15", "constant_warning_time", formula, (warning_s, "s"), distance_m, p.speed_kmh)
    formula = "T1 = S / v1 − Tw | {} / ({} / 3.6) − {}"
    result = (curve.longest_wait_s(0), "s")
    yield _step("X15", "longest_wait", formula, result, distance_m, curve.from_kmh, warning_s)
    advised_m = curve.repeater_point_m(approach_s, p.acceleration_ms2)
    if advised_m is None:
        return
    formula = "Sr = max s(Tpr, a) | max s({} s, {} m/s²)"
    yield _step("X15", "repeater_point", formula, (advised_m, "m"), approach_s, p.acceleration_ms2)
    if p.repeater_point_m is not None:
        yield _at_least("X15", "repeater_far_enough", "R ≥ Sr", p.repeater_point_m, advised_m, "m")


def _passive(p: Proposal) -> Iterator[DesignStep]:
    least_deg = f.FAR_SIDE_M[-1][0]
    yield _at_least("C5", "angle_allowed", "α ≥ 20°", f.acute_deg(p.angle_deg), least_deg, "°")
    far_m = f.far_side_m(p.angle_deg)
    if far_m is None:
        return
    yield _step("C5", "far_side", "n = n(α) | n({}°)", (far_m, "m"), f.acute_deg(p.angle_deg))
    # The rule is written for one track; a vehicle must pass the others too.
    spread_m = f.crossing_length_m(p.spread_m, half_road_m=0, angle_deg=p.angle_deg)
    parts_m = (p.sign_to_track_m, spread_m, far_m, p.vehicle_m)
    formula = "L = m + Dk / sin α + n + l | {} + {} + {} + {}"
    yield _step("C5", "vehicle_path", formula, (sum(parts_m), "m"), *parts_m)
    time_s = f.crossing_from_rest_s(sum(parts_m))
    formula = "t = v / a + (L − v² / 2a) / v | 1.39 / 1 + ({} − 0.96) / 1.39"
    yield _step("C5", "vehicle_time", formula, (time_s, "s"), sum(parts_m))
    sight_m = f.sight_distance_m(p.speed_kmh, sum(parts_m[:3]), p.vehicle_m)
    formula = "Sp = Vmax × t | {} / 3.6 × {}"
    yield _step("C5", "sight_distance", formula, (sight_m, "m"), p.speed_kmh, time_s)


def _limits(p: Proposal) -> Iterator[DesignStep]:
    numbers = f"{figure(p.speed_kmh)} ≤ {figure(f.HIGHEST_SPEED_KMH)}"
    allowed = p.speed_kmh <= f.HIGHEST_SPEED_KMH
    yield DesignStep(
        "C6", "speed_allowed", "Vmax ≤ 160 km/h", numbers, p.speed_kmh, "km/h", allowed
    )
    if p.neighbour_m is not None:
        least_m = f.NEIGHBOUR_SPACING_M[p.line_class]
        formula = f"Ln ≥ {least_m} m"
        yield _at_least("C6", "neighbour_far_enough", formula, p.neighbour_m, least_m, "m")
