"""Checks that the objects of a RailJSON file refer to each other properly."""

from collections import Counter
from collections.abc import Iterator

from interlocking.layout.problems import Problem, suggest
from interlocking.layout.railjson.schema import Infrastructure, TrackEnd, TrackMark
from interlocking.layout.railjson.switches import shapes

# Generated files round lengths and positions apart.
_ROUNDING_M = 0.01


def check(infrastructure: Infrastructure) -> Iterator[Problem]:
    if infrastructure.level_crossings:
        message = "level crossings are not read; describe the site in a layout file to have them"
        yield Problem(("level_crossings",), message, warning=True)
    for key in ("track_sections", "switches", "detectors", "buffer_stops", "signals"):
        for name, uses in Counter(item.id for item in getattr(infrastructure, key)).items():
            if uses > 1:
                yield Problem((key, name), f"duplicate name '{name}'; give each its own id")
    lengths_m = {track.id: track.length for track in infrastructure.track_sections}
    for key in ("detectors", "buffer_stops", "signals"):
        for mark in getattr(infrastructure, key):
            if mistake := _misplaced(mark, lengths_m):
                yield Problem((key, mark.id), mistake)
    yield from _switches(infrastructure, lengths_m)


def _misplaced(mark: TrackMark, lengths_m: dict[str, float]) -> str | None:
    if mark.track not in lengths_m:
        return f"there is no track '{mark.track}'; {suggest(mark.track, lengths_m)}"
    length_m = lengths_m[mark.track]
    if not -_ROUNDING_M <= mark.position <= length_m + _ROUNDING_M:
        return f"position {mark.position:g} is off track '{mark.track}'; use 0 to {length_m:g}"
    return None


def _switches(infrastructure: Infrastructure, lengths_m: dict[str, float]) -> Iterator[Problem]:
    known = shapes(infrastructure)
    taken: dict[TrackEnd, str] = {}
    for switch in infrastructure.switches:
        path = ("switches", switch.id)
        if (shape := known.get(switch.switch_type)) is None:
            message = f"type '{switch.switch_type}' is no link, point, diamond or slip"
            yield Problem(path, f"{message}; {suggest(switch.switch_type, known)}")
        elif shape.ports.keys() != switch.ports.keys():
            yield Problem(path, f"loose end: give it the ports {', '.join(shape.ports)}")
        for end in switch.ports.values():
            if end.track not in lengths_m:
                advice = suggest(end.track, lengths_m)
                yield Problem(path, f"loose end: there is no track '{end.track}'; {advice}")
            elif end in taken:
                message = f"the {end.endpoint} of '{end.track}' is joined to '{taken[end]}' too"
                yield Problem(path, f"{message}; join each end once")
            taken[end] = switch.id
