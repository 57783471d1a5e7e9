"""Where a line meets its stations, and which way its signals face."""

from typing import NamedTuple

from interlocking.layout.pieces import End
from interlocking.table.survey import TrackSurvey


class LineEnd(NamedTuple):
    line_section: str
    station_section: str
    entry_signal: str


def ends_toward(survey: TrackSurvey, name: str, station: str) -> list[End]:
    """The ends by which a train can leave a line for one of its stations."""
    line, track = survey.layout.lines[name], survey.track
    section = line.sections[0 if station == line.between[0] else -1]
    inside = survey.layout.stations[station].sections
    return [end for end in track.ends_of(section) if track.section_beyond(end) in inside]


def line_ends(survey: TrackSurvey, name: str) -> list[LineEnd]:
    """The two ends of a line that has passed its checks, the first station's first."""
    track = survey.track
    ends = [ends_toward(survey, name, station)[0] for station in survey.layout.lines[name].between]
    return [
        LineEnd(
            track.section_at(end),
            track.section_beyond(end) or "",
            survey.signal_at(end, ("entry",)) or "",
        )
        for end in ends
    ]


def line_direction(survey: TrackSurvey, left: End) -> tuple[str, str] | None:
    """The line that a joint lies inside, and the station that leaving by this end leads to."""
    behind, ahead = survey.track.section_at(left), survey.track.section_beyond(left)
    name = survey.line_of.get(behind)
    if name is None or ahead is None or survey.line_of.get(ahead) != name:
        return None
    line = survey.layout.lines[name]
    return name, line.between[line.sections.index(ahead) > line.sections.index(behind)]
