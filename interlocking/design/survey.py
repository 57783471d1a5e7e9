"""A layout's crossings as design proposals, measured on its track."""

from msgspec.structs import replace

from interlocking.design.proposal import Proposal, proposal_for
from interlocking.layout import crossing_geometry
from interlocking.layout.model import Layout


def approach_proposal(layout: Layout, name: str, track_name: str, side: int) -> Proposal:
    crossing = layout.crossings[name]
    track = crossing.tracks[track_name]
    approach = track.sides[side]
    speed_kmh = crossing_geometry.top_speed_kmh(layout, crossing, track, approach)
    return replace(
        proposal_for(crossing),
        speed_kmh=speed_kmh,
        lowest_speed_kmh=min(speed_kmh, crossing.lowest_speed_kmh),
        strike_in_m=crossing_geometry.strike_in_m(layout, track, side),
        repeater_point_m=approach.repeater_point_m,
    )


def timed_approaches(layout: Layout, name: str) -> list[tuple[str, int]]:
    """The (track, side) pairs whose warning time rests on their length."""
    crossing = layout.crossings[name]
    return [
        (track_name, side)
        for track_name, track in sorted(crossing.tracks.items())
        for side, approach in enumerate(track.sides)
        if crossing.is_automatic and not (approach.by_command or approach.departure_only)
    ]


def survey(layout: Layout, name: str) -> Proposal:
    """A crossing as built, by the approach that gives its fastest train the least warning."""
    crossing = layout.crossings[name]
    proposals = [approach_proposal(layout, name, *at) for at in timed_approaches(layout, name)]
    if proposals:
        worst = min(proposals, key=lambda p: (p.strike_in_m or 0) / p.speed_kmh)
    else:
        speed_kmh = crossing.speed_kmh or crossing_geometry.track_speed_kmh(
            layout, crossing.road_sections
        )
        lowest_kmh = min(speed_kmh, crossing.lowest_speed_kmh)
        worst = replace(proposal_for(crossing), speed_kmh=speed_kmh, lowest_speed_kmh=lowest_kmh)
    neighbour = crossing_geometry.nearest_neighbour(layout, name)
    return replace(worst, neighbour_m=neighbour[1] if neighbour else None)
