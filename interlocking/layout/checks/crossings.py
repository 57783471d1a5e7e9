"""Checks that each crossing's parts fit the track and each other."""

from collections.abc import Iterator
from itertools import pairwise

from interlocking.layout import crossing_geometry, crossing_parts
from interlocking.layout.crossing import Crossing, CrossingTrack, Travel
from interlocking.layout.model import Layout
from interlocking.layout.problems import KeyPath, Problem, suggest


def check(layout: Layout) -> Iterator[Problem]:
    for name, crossing in sorted(layout.crossings.items()):
        path = ("crossings", name)
        yield from _barriers(crossing, (*path, "barriers"))
        yield from _currents(crossing, path)
        yield from _modules(crossing, path)
        taken: set[str] = set()
        for track_name, track in sorted(crossing.tracks.items()):
            where = (*path, "tracks", track_name)
            misnamed = list(_sections(layout, track, taken, where))
            yield from misnamed or _shape(layout, crossing, track, where)
        yield from _opening_delay(layout, crossing, path)


def _opening_delay(layout: Layout, crossing: Crossing, path: KeyPath) -> Iterator[Problem]:
    road = (layout.sections[name] for name in crossing.road_sections if name in layout.sections)
    least_s = crossing_parts.CIRCUIT_CLEAR_S
    if crossing.opening_delay_s < least_s and any(s.detection != "axle_counter" for s in road):
        message = f"a track circuit on the road can lose a train, so {least_s:g} s is used (X3)"
        yield Problem((*path, "opening_delay_s"), message, warning=True)


def _travel(travel: Travel, path: KeyPath) -> Iterator[Problem]:
    for key in ("lowering_s", "raising_s"):
        least, usual, most = (getattr(travel, prefix + key) for prefix in ("min_", "", "max_"))
        if not least <= usual <= most:
            limits = f"min_{key} and max_{key}, {least:g} to {most:g} s"
            yield Problem((*path, key), f"{usual:g} s must lie between {limits} (X7)")


def _modules(crossing: Crossing, path: KeyPath) -> Iterator[Problem]:
    known = crossing_parts.modules(crossing)
    for name in crossing.modules:
        if name not in known:
            message = f"there is no module '{name}'; {suggest(name, known)}"
            yield Problem((*path, "modules", name), message)


def _barriers(crossing: Crossing, path: KeyPath) -> Iterator[Problem]:
    barriers = crossing.barriers
    yield from _travel(barriers, path)
    if barriers.exit_pair and barriers.pairs < 2:
        yield Problem((*path, "exit_pair"), "there is no second pair; set pairs to 2")
    elif barriers.exit_pair:
        yield from _travel(barriers.exit_pair, (*path, "exit_pair"))
    if barriers.pairs < 2 and barriers.second_pair_delay_s:
        yield Problem((*path, "second_pair_delay_s"), "there is no second pair; set pairs to 2")
    if barriers.pairs < {"none": 0, "holds_all": 1, "holds_exit": 2}[barriers.obstacle_detector]:
        message = f"'{barriers.obstacle_detector}' has no barriers to hold; add a pair (X5)"
        yield Problem((*path, "obstacle_detector"), message)


def _currents(crossing: Crossing, path: KeyPath) -> Iterator[Problem]:
    loads = {("lamps", "road"): crossing.lamps.road, ("lamps", "boom"): crossing.lamps.boom}
    if crossing.heater:
        loads["heater", "current"] = crossing.heater.current
    for keys, amps in loads.items():
        if not amps.min_a <= amps.dim_a < amps.nominal_a < amps.max_a:
            given = f"{amps.min_a:g}, {amps.dim_a:g}, {amps.nominal_a:g}, {amps.max_a:g}"
            message = f"min_a, dim_a, nominal_a and max_a must rise in that order, not {given}"
            yield Problem((*path, *keys), message)


def _sections(
    layout: Layout, track: CrossingTrack, taken: set[str], path: KeyPath
) -> Iterator[Problem]:
    for name in track.sections:
        if name not in layout.sections:
            yield Problem(path, f"there is no section '{name}'; {suggest(name, layout.sections)}")
        elif name in taken:
            yield Problem(path, f"section '{name}' is listed twice in this crossing; list it once")
        taken.add(name)
    if track.island is None and len(track.approaches) < 2:
        yield Problem(path, "name the island, or two approaches that overlap on the road (X3)")


def _shape(
    layout: Layout, crossing: Crossing, track: CrossingTrack, path: KeyPath
) -> Iterator[Problem]:
    def neighbours(section: str) -> set[str | None]:
        return {layout.track.section_beyond(end) for end in layout.track.ends_of(section)}

    for near, far in pairwise(track.sections):
        if far not in neighbours(near):
            order = "list an approach's sections as a train meets them on its way to the road"
            yield Problem(path, f"'{near}' does not meet '{far}'; {order}")
            return
    if crossing.is_automatic and track.island is not None:
        for end in layout.track.ends_of(track.island):
            beyond = layout.track.beyond(end)
            name = layout.track.section_beyond(end) or "open"
            if name not in track.sections and getattr(beyond, "kind", None) != "buffer":
                message = f"trains from '{name}' would reach the road unseen; add an approach"
                yield Problem(path, message)
    for side in range(len(track.sides)):
        yield from _approach(layout, crossing, track, side, (*path, "approaches", side))


def _approach(
    layout: Layout, crossing: Crossing, track: CrossingTrack, side: int, path: KeyPath
) -> Iterator[Problem]:
    approach = track.sides[side]
    if not crossing_geometry.ways(layout, track, side):
        yield Problem(path, "no train can enter this approach, as it closes on itself; divide it")
        return
    length_m = crossing_geometry.strike_in_m(layout, track, side)
    if length_m <= 0:
        message = f"it is shorter than its half of the {track.overlap_m:g} m overlap"
        yield Problem(path, message, rests_on_lengths=True)
        return
    for key in ("repeater_point_m", "control_signal_m", "repeater_signal_m"):
        if (distance_m := getattr(approach, key) or 0) > length_m:
            message = f"{distance_m:g} m lies outside the approach; use {length_m:g} or less"
            yield Problem((*path, key), message, rests_on_lengths=True)
    if (
        crossing.constant_warning
        and layout.sections[approach.sections[0]].detection != "axle_counter"
    ):
        message = f"'{approach.sections[0]}' measures no speed, so trains from here get no wait"
        yield Problem(path, f"{message}; give it an axle counter (X15)", warning=True)
    if approach.halt is not None and approach.halt not in approach.sections:
        advice = suggest(approach.halt, approach.sections)
        yield Problem((*path, "halt"), f"'{approach.halt}' is not in this approach; {advice}")
    elif crossing.kind == "control_signals":
        yield from _control_signals(layout, track, side, path)
    elif approach.control_signal_m or approach.repeater_signal_m or approach.by_command:
        message = "control signals and by_command belong to a crossing of kind control_signals"
        yield Problem(path, message)
    elif crossing.switch_off_s and not (approach.repeater_point_m or approach.departure_only):
        message = "the timed switch-off is not used, as nothing here switches on again"
        yield Problem(path, f"{message}; add repeater_point_m (X14)", warning=True)


def _control_signals(
    layout: Layout, track: CrossingTrack, side: int, path: KeyPath
) -> Iterator[Problem]:
    approach = track.sides[side]
    if station := layout.station_of.get(track.road_sections[0]):
        message = f"the road lies in station '{station}'; make the crossing semi_automatic (X10)"
        yield Problem(path, message)
    if approach.departure_only:
        return
    if approach.control_signal_m is None:
        yield Problem(path, "control_signal_m is missing: say how far out the signal stands")
        return
    if (approach.repeater_signal_m or 0) >= approach.control_signal_m:
        message = (
            f"it must be nearer the road than the control signal, {approach.control_signal_m:g}"
        )
        yield Problem((*path, "repeater_signal_m"), message)
    if approach.halt is not None and approach.repeater_signal_m is None:
        after_halt = approach.sections[approach.sections.index(approach.halt) + 1 :]
        if sum(map(layout.track.section_length_m, after_halt)) < approach.control_signal_m:
            message = f"trains stop in '{approach.halt}', past the control signal (X10)"
            yield Problem(path, f"{message}; add repeater_signal_m", rests_on_lengths=True)
