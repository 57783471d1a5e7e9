"""Checks of lines and their block (L1 to L6)."""

from collections.abc import Iterator
from itertools import pairwise

from interlocking.layout.model import Layout
from interlocking.layout.problems import Problem
from interlocking.table.lines import ends_toward, line_direction
from interlocking.table.survey import TrackSurvey

# L4
_LONGEST_WITH_AXLE_COUNTERS_M = 3000
_LONGEST_WITH_TRACK_CIRCUITS_M = 2200


def check(layout: Layout) -> Iterator[Problem]:
    survey = TrackSurvey(layout)
    for name in layout.lines:
        problems = [*_track(survey, name), *_signals(survey, name)]
        yield from problems or _block_sections(survey, name)


def _track(survey: TrackSurvey, name: str) -> Iterator[Problem]:
    layout, track, line = survey.layout, survey.track, survey.layout.lines[name]
    path = ("lines", name, "sections")
    if line.between[0] == line.between[1]:
        yield Problem(("lines", name, "between"), "a line joins two different stations")
    for section in line.sections:
        if any(layout.pieces[piece].kind != "plain" for piece in track.pieces_of[section]):
            yield Problem(path, f"'{section}' is not plain track; put it in a station")
        if line.block != "automatic" and layout.sections[section].detection != "axle_counter":
            yield Problem(path, f"'{section}' needs axle counters for station-to-station block")
    for one, other in pairwise(line.sections):
        if other not in map(track.section_beyond, track.ends_of(one)):
            yield Problem(path, f"'{other}' does not follow '{one}'; list the sections in order")
    for station in line.between:
        ends = ends_toward(survey, name, station)
        if not ends:
            message = f"the line does not reach '{station}'; list its sections from"
            yield Problem(path, f"{message} '{line.between[0]}' to '{line.between[1]}'")
        elif not survey.signal_at(ends[0], ("entry",)):
            section = track.section_at(ends[0])
            yield Problem(path, f"no entry signal leads from '{section}' into '{station}'; add one")


def _signals(survey: TrackSurvey, name: str) -> Iterator[Problem]:
    line = survey.layout.lines[name]
    for signal, spec in survey.layout.signals.items():
        if survey.track.section_at(spec.at) not in line.sections or spec.kind == "distant":
            continue
        inner = survey.track.section_beyond(spec.at) in line.sections
        if inner and spec.kind != "block":
            yield Problem(("signals", signal), f"inside line '{name}' it must be of kind block")
        elif inner and line.block != "automatic":
            yield Problem(("signals", signal), f"line '{name}' has no automatic block; remove it")


def _block_sections(survey: TrackSurvey, name: str) -> Iterator[Problem]:
    layout, track, line = survey.layout, survey.track, survey.layout.lines[name]
    if line.block != "automatic":
        return
    for toward in filter(line.allows, line.between):
        sections = line.sections if toward == line.between[1] else line.sections[::-1]
        block: list[str] = []
        for section in sections:
            block.append(section)
            ends = (
                e for e in track.ends_of(section) if line_direction(survey, e) == (name, toward)
            )
            if section == sections[-1] or any(survey.signal_at(e, ("block",)) for e in ends):
                yield from _length(layout, name, toward, block)
                block = []


def _length(layout: Layout, name: str, toward: str, block: list[str]) -> Iterator[Problem]:
    counted = all(layout.sections[section].detection == "axle_counter" for section in block)
    longest_m = _LONGEST_WITH_AXLE_COUNTERS_M if counted else _LONGEST_WITH_TRACK_CIRCUITS_M
    length_m = sum(map(layout.track.section_length_m, block))
    if length_m > longest_m:
        yield Problem(
            ("lines", name, "sections"),
            f"toward '{toward}', the block section {' + '.join(block)} is {length_m:g} m long; "
            f"with {'axle counters' if counted else 'a track circuit'} at most {longest_m} m are "
            "allowed, so add a block signal",
            rests_on_lengths=True,
        )
