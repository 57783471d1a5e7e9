"""Holds each crossing of a layout against its design (C1 to C6)."""

from collections.abc import Iterator

from interlocking.design import formulas
from interlocking.design.approach import may_switch_off
from interlocking.design.calculation import calculate, figure
from interlocking.design.survey import approach_proposal, survey, timed_approaches
from interlocking.layout import crossing_geometry
from interlocking.layout.model import Layout
from interlocking.layout.problems import Problem


def check(layout: Layout) -> Iterator[Problem]:
    for name in sorted(layout.crossings):
        yield from _speed(layout, name)
        yield from _road(layout, name)
        for track, side in timed_approaches(layout, name):
            yield from _approach(layout, name, track, side)


def _speed(layout: Layout, name: str) -> Iterator[Problem]:
    crossing = layout.crossings[name]
    sections = tuple(s for track in crossing.tracks.values() for s in track.sections)
    on_road_kmh = crossing_geometry.track_speed_kmh(layout, crossing.road_sections)
    track_kmh = crossing_geometry.track_speed_kmh(layout, sections)
    if on_road_kmh > formulas.HIGHEST_SPEED_KMH:
        yield Problem(
            ("crossings", name),
            f"trains may run at {on_road_kmh:g} km/h here, and no level crossing is allowed above "
            f"{formulas.HIGHEST_SPEED_KMH:g} km/h (C6); lower the track's speed_kmh",
        )
    elif crossing.speed_kmh is not None and track_kmh > crossing.speed_kmh:
        yield Problem(
            ("crossings", name, "speed_kmh"),
            f"it is designed for {crossing.speed_kmh:g} km/h, but its track allows "
            f"{track_kmh:g} km/h; raise this, or lower the track's speed_kmh",
        )


def _road(layout: Layout, name: str) -> Iterator[Problem]:
    crossing = layout.crossings[name]
    steps = {step.name: step for step in calculate(survey(layout, name))}
    if crossing.is_automatic and not steps["road_clears_in_time"].passed:
        yield Problem(
            ("crossings", name, "pre_ring_s"),
            f"a road vehicle needs {figure(steps['clearing_time'].value)} s to clear, and the "
            f"approach time is only {figure(steps['approach_time'].value)} s (C3); "
            "lengthen pre_ring_s or reserve_s",
        )
    neighbour = crossing_geometry.nearest_neighbour(layout, name)
    if neighbour and not steps["neighbour_far_enough"].passed:
        yield Problem(
            ("crossings", name, "line_class"),
            f"'{neighbour[0]}' is {figure(neighbour[1])} m away, and crossings on a "
            f"{crossing.line_class} line should be "
            f"{formulas.NEIGHBOUR_SPACING_M[crossing.line_class]} m apart (C6)",
            warning=True,
        )


def _approach(layout: Layout, name: str, track: str, side: int) -> Iterator[Problem]:
    path = ("crossings", name, "tracks", track, "approaches", side)
    proposal = approach_proposal(layout, name, track, side)
    steps = {step.name: step for step in calculate(proposal)}
    failed = {step.name for step in steps.values() if step.passed is False}
    values = {step.name: figure(step.value) for step in steps.values()}
    if "strike_in_far_enough" in failed:
        yield Problem(
            path,
            f"the strike-in distance of {values['strike_in_far_enough']} m is too short: "
            f"{values['approach_time']} s of warning at {proposal.speed_kmh:g} km/h needs "
            f"{values['strike_in_distance']} m (C4); lengthen the approach or lower the speed",
        )
        return
    if "switch_off_late_enough" in failed:
        yield Problem(
            ("crossings", name, "switch_off_s"),
            f"{proposal.switch_off_s:g} s could open the road before a train at "
            f"{proposal.lowest_speed_kmh:g} km/h (C4); use {values['switch_off_time']} s or more",
        )
    crossing = layout.crossings[name]
    spec = crossing.tracks[track]
    has_repeater = spec.sides[side].repeater_point_m is not None
    if crossing.switch_off_s and has_repeater and not may_switch_off(layout, crossing, spec, side):
        message = "the timed switch-off is not used, as a train that goes on would pass the"
        advice = "repeater too late for its warning; move repeater_point_m farther out (X14)"
        yield Problem(path, f"{message} {advice}", warning=True)
    if "repeater_point" in steps and steps.get("repeater_far_enough") is None:
        advice = f"set repeater_point_m to {values['repeater_point']} (X15)"
        message = "the wait is cut short, or an accelerating train would get too little warning"
        yield Problem(path, f"{message}; {advice}", warning=True)
    if "repeater_far_enough" in failed:
        yield Problem(
            (*path, "repeater_point_m"),
            f"{values['repeater_far_enough']} m is too near the road for a train that accelerates "
            f"at {proposal.acceleration_ms2:g} m/s² (X15); use {values['repeater_point']} or more",
        )
