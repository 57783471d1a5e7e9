"""Mistakes that show only once routes are derived. For RailJSON's signals most are warnings."""

from collections import Counter
from collections.abc import Iterator

from interlocking.layout.model import Layout
from interlocking.layout.problems import Problem, suggest
from interlocking.table.derive import derive_table
from interlocking.table.plan import RoutePlan
from interlocking.table.survey import HOLDABLE_SIGNALS, TrackSurvey


def check(layout: Layout) -> Iterator[Problem]:
    table, survey = derive_table(layout), TrackSurvey(layout)
    plans = [plan for plans in table.starting_at.values() for plan in plans]
    uses = Counter([*layout.elements, *(plan.name for plan in plans)])
    flanks: dict[str, str] = {}
    for plan in plans:
        if uses[plan.name] > 1:
            message = f"duplicate name: its route '{plan.name}' is not the only thing so called"
            yield Problem(("signals", plan.start), f"{message}; rename a signal")
        yield from _overlap(survey, plan)
        yield from _crossing_time(layout, plan)
        yield from _loops(plan)
        for piece in plan.unprotected:
            flanks.setdefault(piece, plan.name)
    for piece, route in flanks.items():
        message = f"nothing protects the flank of {route} here; add a signal, point or derailer"
        yield Problem(("track", piece), message, warning=True)
    for name, signal in layout.signals.items():
        if signal.kind in HOLDABLE_SIGNALS and not table.starting_at[name]:
            message = "no route starts here; check its direction and the use of the track ahead"
            yield Problem(("signals", name), message, warning=True)
    for name, diamond in table.self_crossings.items():
        message = (
            f"a long train from here would run into its own side on '{diamond}', so that way is "
            "no route; put a signal in the loop, or lower longest_train_m"
        )
        yield Problem(("signals", name), message, warning=True)
    for name in layout.forbidden_routes:
        if name not in table.forbidden:
            advice = suggest(name, table.routes)
            yield Problem(("forbidden_routes",), f"there is no route '{name}'; {advice}")
    yield from _distant_signals(survey)
    yield from _keys(survey)
    yield from _undetected_flanks(layout, plans)


def _overlap(survey: TrackSurvey, plan: RoutePlan) -> Iterator[Problem]:
    """Checks that a route has room for its overlap (S6)."""
    if plan.kind == "shunt" or plan.end_signal is None:
        return
    room_m = max((overlap.length_m for overlap in plan.overlaps), default=0)
    if room_m < (needed_m := survey.overlap_m(plan.end_signal)):
        yield Problem(
            ("signals", plan.start),
            f"route {plan.name} has no room for an overlap: {room_m:g} m beyond "
            f"{plan.end_signal}, where {needed_m:g} m are needed; "
            "lengthen the track or set overlap_m",
            warning=survey.layout.signals[plan.start].kind == "main",
            rests_on_lengths=True,
        )


def _loops(plan: RoutePlan) -> Iterator[Problem]:
    """Checks for a block signal that guards track which its own train must first leave (S1)."""
    for index, leg in enumerate(plan.legs):
        if leg.block_signal is not None and (twice := plan.passed_twice(index)):
            yield Problem(
                ("signals", leg.block_signal),
                f"on route {plan.name}, '{twice[0]}' lies before it and again on or beside the "
                "way after it, so it holds a train that is too long to leave that section",
                warning=True,
            )


def _crossing_time(layout: Layout, plan: RoutePlan) -> Iterator[Problem]:
    for name in plan.crossings:
        crossing = layout.crossings[name]
        barriers = crossing.barriers
        travel_s = barriers.lowering_s + barriers.second_pair_delay_s if barriers.pairs else 0
        if crossing.pre_ring_s + travel_s >= layout.settings.route_lapse_s:
            yield Problem(
                ("crossings", name),
                f"it takes {crossing.pre_ring_s + travel_s:g} s to close, so route {plan.name} "
                f"would lapse first; shorten that or raise route_lapse_s",
                warning=not any(name in leg.crossings for leg in plan.legs),
            )


def _distant_signals(survey: TrackSurvey) -> Iterator[Problem]:
    for name, signal in survey.layout.signals.items():
        if signal.kind == "distant" and survey.announced_by(name) is None:
            message = "no main signal follows it on plain track; check its direction"
            yield Problem(("signals", name), message)


def _keys(survey: TrackSurvey) -> Iterator[Problem]:
    """Checks that every key can be returned, with its point normal or its derailer on."""
    for name, how in survey.layout.hand_worked.items():
        position = "on" if name in survey.layout.derailers else "normal"
        lies = survey.with_couplings({name: position}) or {}
        if how == "key" and (others := [n for n, lie in lies.items() if lie == "off"]):
            message = f"its key locks it normal, toward derailer '{others[0]}'; swap its legs"
            yield Problem(("track", survey.track.machines.get(name, name)), message)


def _undetected_flanks(layout: Layout, plans: list[RoutePlan]) -> Iterator[Problem]:
    """Checks for track that a route needs clear, and that nothing can prove so (D1)."""
    if all(section.detected for section in layout.sections.values()):
        return
    needed = {s: plan.name for plan in plans for flank in plan.flanks for s in flank.sections}
    needed |= {s: plan.name for plan in plans for leg in plan.legs for s in leg.fouled}
    for name, route in needed.items():
        if not layout.sections[name].detected:
            message = f"route {route} needs it clear; detect it, or put a derailer at its end"
            yield Problem(("sections", name, "detected"), message)
