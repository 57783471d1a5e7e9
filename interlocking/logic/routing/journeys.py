"""Turns a train's plan into the routes that it needs, and the places where it can wait (S26)."""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from msgspec.structs import replace

from interlocking.layout.model import ROUTE_SIGNALS, Layout
from interlocking.layout.parts import TimetableService
from interlocking.layout.pieces import End
from interlocking.layout.problems import LayoutError, Problem
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan
from interlocking.table.survey import TrackSurvey


class WaitingPlace(NamedTuple):
    """A station track, or a line with the station that the train runs toward."""

    name: str
    toward: str | None = None


class Journey(NamedTuple):
    """The sections, routes and waiting places of one timetabled train."""

    sections: tuple[str, ...]
    routes: tuple[RoutePlan, ...]
    route_starts: tuple[int, ...]  # where each route's first section is in `sections`
    places: tuple[WaitingPlace, ...]  # before the first route, and after each


def journey(layout: Layout, number: str) -> Journey:
    """The straightest way through a train's calls. Raises LookupError if there is none."""
    survey, service = TrackSurvey(layout), layout.timetable[number]
    starting_at = derive_table(layout).starting_at
    order = count()
    pending: list[tuple[float, int, Journey, End]] = []
    for left in survey.track.ends_of(service.start):
        start = Journey((service.start,), (), (), (_track_place(survey, service.start),))
        heapq.heappush(pending, (0, next(order), start, left))
    seen = set()
    while pending:
        cost, _, so_far, left = heapq.heappop(pending)
        sections, signal = _run_on(survey, so_far.sections, left)
        made = _calls_made(service, sections)
        if made > len(service.calls):
            return so_far._replace(sections=sections[: _last(sections, service.destination) + 1])
        if signal is None or (signal, made) in seen:
            continue
        seen.add((signal, made))
        for plan in starting_at[signal]:
            if plan.kind != "shunt" and not plan.passes and not set(plan.sections) & set(sections):
                further = _with_route(survey, so_far._replace(sections=sections), plan)
                turns = sum(leg.diverges for leg in plan.legs)
                price = cost + plan.length_m + turns * 1000
                heapq.heappush(pending, (price, next(order), further, plan.end))
    raise LookupError(number)


def journeys(layout: Layout) -> dict[str, Journey]:
    """The journey of each timetabled train that has one."""
    found = {}
    for number in sorted(layout.timetable):
        with suppress(LookupError):
            found[number] = journey(layout, number)
    return found


def check(layout: Layout) -> Iterator[Problem]:
    on_lines = TrackSurvey(layout).line_of
    for number, service in layout.timetable.items():
        path = ("timetable", number)
        if service.start in on_lines:
            message = f"'{service.start}' is on a line; start in a station or at an open end"
            yield Problem((*path, "start"), message)
            continue
        try:
            journey(layout, number)
        except LookupError:
            way = [service.start, *(call.track for call in service.calls), service.destination]
            message = f"no train routes lead through {', '.join(way)} in that order"
            if _has_way_over_sidings(layout, number):
                advice = "it would run over a siding or stub, so it is left out (S1)"
                yield Problem(path, f"{message}: {advice}", warning=True)
            else:
                yield Problem(path, f"{message}; check the tracks and their signals")


def _has_way_over_sidings(layout: Layout, number: str) -> bool:
    """Whether a train would have a journey if train routes could run over sidings.

    They once could, and such layouts must go on loading.
    """
    service = layout.timetable[number]
    sections = {
        name: section if name == service.destination else replace(section, use="running")
        for name, section in layout.sections.items()
    }
    try:
        journey(replace(layout, sections=sections), number)
    except (LookupError, LayoutError):
        return False
    return True


def _run_on(
    survey: TrackSurvey, sections: tuple[str, ...], left: End
) -> tuple[tuple[str, ...], str | None]:
    """The sections extended along plain track, and the next signal that starts routes, if any."""
    for passage in survey.onward(left):
        if survey.signal_at(left, ROUTE_SIGNALS):
            break
        left = passage.left
        if survey.section(passage) != sections[-1]:
            sections += (survey.section(passage),)
    return sections, survey.signal_at(left, ROUTE_SIGNALS)


def _calls_made(service: TimetableService, sections: tuple[str, ...]) -> int:
    """How many of a service's calls these sections pass. The destination counts as one more."""
    tracks = [*(call.track for call in service.calls), service.destination]
    made = 0
    for section in sections:
        while made < len(tracks) and tracks[made] == section:
            made += 1
    return made


def _last(sections: tuple[str, ...], name: str) -> int:
    return len(sections) - 1 - sections[::-1].index(name)


def _with_route(survey: TrackSurvey, so_far: Journey, plan: RoutePlan) -> Journey:
    place = (
        WaitingPlace(plan.line, plan.toward)
        if plan.line
        else _track_place(survey, plan.sections[-1])
    )
    return Journey(
        so_far.sections + plan.sections,
        (*so_far.routes, plan),
        (*so_far.route_starts, len(so_far.sections)),
        (*so_far.places, place),
    )


def _track_place(survey: TrackSurvey, section: str) -> WaitingPlace:
    """The waiting place of a station track.

    It is named alike from whichever end a train comes, however many sections the track has.
    """
    names = [section]
    for left in survey.track.ends_of(section):
        for passage in survey.onward(left):
            if any(survey.signal_at(end, ROUTE_SIGNALS) for end in (left, passage.entered)):
                break
            names.append(survey.section(passage))
            left = passage.left
    return WaitingPlace(min(names))
