"""What a crossing may safely do on one approach: wait (X15), and switch off by time (X14)."""

from dataclasses import replace

from interlocking.design.constant_warning import WaitCurve, time_from_repeater_s, wait_curve
from interlocking.design.formulas import falls_short
from interlocking.design.proposal import designed_warning_s, proposal_for
from interlocking.layout.crossing import Crossing, CrossingTrack
from interlocking.layout.crossing_geometry import top_speed_kmh, ways
from interlocking.layout.model import Layout


def greatest_acceleration_ms2(layout: Layout, crossing: Crossing) -> float:
    stock = (each.acceleration_ms2 for each in layout.stock.values())
    return max([proposal_for(crossing).acceleration_ms2, *stock])


def safe_wait_curve(
    layout: Layout, crossing: Crossing, track: CrossingTrack, side: int
) -> WaitCurve | None:
    """The constant-warning wait, cut unless a repeater point catches every accelerating train."""
    if (curve := wait_curve(layout, crossing, track, side)) is None:
        return None
    greatest = greatest_acceleration_ms2(layout, crossing)
    repeater_m = track.sides[side].repeater_point_m
    if repeater_m is not None:
        if greatest <= proposal_for(crossing).acceleration_ms2:
            return curve  # the layout's checks have refused a repeater that is too near for this
        needed_m = curve.repeater_point_m(designed_warning_s(crossing), greatest)
        if needed_m is None or repeater_m >= needed_m:
            return curve
    return replace(curve, unseen_acceleration_ms2=greatest)


def may_switch_off(layout: Layout, crossing: Crossing, track: CrossingTrack, side: int) -> bool:
    """Whether a train that goes on after a timed switch-off is either stopped by a control signal,
    or given its whole warning by a repeater point."""
    approach = track.sides[side]
    if approach.control_signal_m is not None:
        return True
    if approach.repeater_point_m is None:
        return False
    warning_s = time_from_repeater_s(
        max(way.length_m for way in ways(layout, track, side)),
        approach.repeater_point_m,
        top_speed_kmh(layout, crossing, track, approach),
        greatest_acceleration_ms2(layout, crossing),
    )
    return not falls_short(warning_s, designed_warning_s(crossing))


def sections_past_last_chance(layout: Layout, track: CrossingTrack, side: int) -> set[str]:
    """The sections that a train can be in only once it has passed the last repeater point or
    control signal."""
    approach = track.sides[side]
    places = (approach.repeater_point_m, approach.control_signal_m, approach.repeater_signal_m)
    last_m = min((place for place in places if place is not None), default=0.0)
    found = set()
    for way in ways(layout, track, side):
        to_road_m, before = way.length_m, None
        for passage in way.passages:
            piece = layout.pieces[passage.piece]
            if piece.section != before and to_road_m < last_m:
                found.add(piece.section)
            to_road_m, before = to_road_m - piece.length_m, piece.section
    return found
