"""The monitor's own reading of where a driver first relies on a signal (S15)."""

from interlocking.checking.monitor.ways import ways_from
from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.pieces import End


def outer_approach(layout: Layout, name: str) -> list[tuple[str, str]]:
    """The plain track from the sight of a signal's warning to the section before the signal.

    Each section comes with the next one toward the signal.
    """
    track, signal, settings = layout.track, layout.signals[name], layout.settings
    if signal.kind == "shunting":
        return []
    walked: list[tuple[str, float]] = []
    left, distance_m, warning_m = signal.at, 0.0, None
    seen = set()
    while left not in seen:
        seen.add(left)
        others = [
            layout.signals[other] for other in track.signals_at.get(left, ()) if other != name
        ]
        if any(other.kind in ROUTE_SIGNALS for other in others):
            break
        setbacks_m = [other.setback_m for other in others if other.kind in ("distant", "block")]
        if setbacks_m and warning_m is None:
            warning_m = distance_m + min(setbacks_m)
        back = ways_from(layout, left)[0]
        if back.needs:
            break
        walked.append((track.section_at(left), distance_m))
        distance_m += layout.pieces[left.piece].length_m
        if not isinstance(behind := track.beyond(back.left), End):
            break
        left = behind
    reach_m = (warning_m or 0.0) + settings.sighting_s * settings.line_speed_kmh / 3.6
    sections = list(dict.fromkeys(section for section, at_m in walked if at_m < reach_m))
    return list(zip(sections[1:], sections, strict=False))
