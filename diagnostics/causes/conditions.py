"""What a signal or a route depends on, from the layout and its table, in the history's names."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from msgspec import Struct

from history.corrections import Corrections, LoadedLayout
from history.layouts import names_in_layout
from interlocking.layout.model import Layout
from interlocking.table.derive import derive_table
from interlocking.table.needs import Needs, needs_of
from interlocking.table.plan import RoutePlan
from interlocking.table.survey import TrackSurvey

# Gives the state of an element, or None if it is not logged.
States = Callable[[str], str | None]

_END_POSITIONS = ("normal", "reverse", "on", "off")
_SET = ("locked", "occupied", "releasing")


class Conditions(Struct, frozen=True, kw_only=True):
    """What must hold for a signal to show proceed (S8)."""

    # To be clear, in the order in which a train meets them, and then those beside its way.
    sections: tuple[str, ...] = ()
    points: dict[str, str] = {}
    protecting_signals: tuple[str, ...] = ()
    next_signals: tuple[str, ...] = ()
    crossings: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    routes: tuple[str, ...] = ()

    @property
    def equipment(self) -> list[str]:
        signals = (*self.protecting_signals, *self.next_signals)
        return list(dict.fromkeys([*self.sections, *self.points, *signals, *self.crossings]))


class SiteTable:
    """One layout's track and routes. It takes and gives names as the history has them."""

    def __init__(self, corrections: Corrections, loaded: LoadedLayout, layout: Layout) -> None:
        self.layout = layout
        self._shown = corrections.name_of
        self._own_names = names_in_layout(corrections, loaded)

    def of_signal(self, name: str, aspect: str, states: States) -> Conditions | None:
        """The conditions of an aspect, given the states in which it was shown."""
        signal = self._own(name)
        if (spec := self.layout.signals.get(signal)) is None:
            return None
        if spec.kind == "distant":
            return Conditions(next_signals=self._names([self._survey.announced_by(signal)]))
        if ways := self._ways_from(signal, aspect == "shunt", states):
            return _common([self._of_way(plan, leg, states) for plan, leg in ways])
        block = self._survey.stretch(spec.at)
        sections = [self.layout.track.section_beyond(spec.at), *block.sections]
        return Conditions(
            sections=self._names(sections),
            next_signals=self._names([block.signal]),
            lines=self._names(self._survey.line_of.get(each or "") for each in sections),
        )

    def of_route(self, name: str, states: States) -> Conditions | None:
        plan = derive_table(self.layout).routes.get(self._own(name))
        return self._of_way(plan, 0, states) if plan else None

    def route_asked_for(self, arguments: Sequence[str]) -> str | None:
        """The route that the arguments of `set-route` mean."""
        if len(arguments) not in (2, 3):
            return None
        plan = derive_table(self.layout).find(*arguments)
        return self._shown(plan.name) if plan else None

    def routes_against(self, name: str) -> tuple[str, ...]:
        """The other routes that run over a section of this one."""
        routes = derive_table(self.layout).routes
        own = routes[self._own(name)]
        crossing = (plan for plan in routes.values() if {*plan.sections} & {*own.sections})
        return self._names(plan.name for plan in crossing if plan is not own)

    def joint_of(self, signal: str) -> tuple[str, ...]:
        """The sections before and beyond a signal."""
        at, track = self.layout.signals[self._own(signal)].at, self.layout.track
        return self._names([track.section_at(at), track.section_beyond(at)])

    def section_of(self, machine: str) -> str | None:
        name, track = self._own(machine), self.layout.track
        if name in track.machines:
            return self._shown(self._survey.section_of_point(name))
        derailer = self.layout.derailers.get(name)
        return self._shown(track.section_at(derailer.at)) if derailer else None

    def neighbours(self, section: str) -> list[str | None]:
        """The sections that touch one. None stands for an open end of the layout."""
        name, track = self._own(section), self.layout.track
        if name not in self.layout.sections:
            return [None]
        return [
            self._shown(beyond) if (beyond := track.section_beyond(end)) else None
            for end in track.ends_of(name)
            if getattr(track.beyond(end), "kind", "") != "buffer"
        ]

    @cached_property
    def _survey(self) -> TrackSurvey:
        return TrackSurvey(self.layout)

    def _own(self, name: str) -> str:
        return self._own_names.get(name, name)

    def _names(self, names: Iterable[str | None]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._shown(name) for name in names if name))

    def _ways_from(self, signal: str, shunts: bool, states: States) -> list[tuple[RoutePlan, int]]:
        """The routes on which a signal may have been cleared, each with the leg beyond it."""
        table = derive_table(self.layout)
        ways = [(plan, 0) for plan in table.starting_at.get(signal, ())] + [
            (plan, index)
            for plan in table.routes.values()
            for index, leg in enumerate(plan.legs)
            if index and leg.block_signal == signal
        ]
        ways = [way for way in ways if (way[0].kind == "shunt") == shunts]
        lying = [way for way in ways if self._lie(way[0].points, states)]
        return [way for way in lying if states(self._shown(way[0].name)) in _SET] or lying

    def _lie(self, positions: dict[str, str], states: States) -> bool:
        """Whether no point is known to lie otherwise."""
        seen = {name: states(self._shown(name)) for name in positions}
        return all(seen[name] == positions[name] for name in seen if seen[name] in _END_POSITIONS)

    def _of_way(self, plan: RoutePlan, first: int, states: States) -> Conditions:
        end = len(plan.legs)
        if first and plan.legs[first].block_signal not in plan.passes:
            # A block signal inside a route answers only for the track up to the next.
            end = next((n for n in range(first + 1, end) if plan.legs[n].block_signal), end)
        legs, is_last = plan.legs[first:end], end == len(plan.legs)
        overlaps = [each for each in plan.overlaps if is_last and self._lie(each.points, states)]
        waived = plan.waived_for(lambda point, position: not self._lie({point: position}, states))
        inner = [leg.block_signal for leg in plan.legs[first + 1 : end + 1]]
        ahead = [plan.next_signal, plan.end_signal or plan.guard_signal] if is_last else []

        def conditions(needs: Needs) -> Conditions:
            held = [name for name, role in needs.sections.items() if role != "watched"]
            sections = [*(leg.section for leg in legs), *(plan.ahead if is_last else ()), *held]
            if plan.kind == "shunt":
                sections = [name for name in sections if name != plan.sections[-1]]
            return Conditions(
                sections=self._names(sections),
                points={self._shown(name): lie for name, lie in needs.points.items()},
                protecting_signals=self._names(needs.signals),
                next_signals=self._names([*inner, *ahead]),
                crossings=self._names(needs.crossings),
                lines=self._names([plan.line]),
                routes=self._names([plan.name]),
            )

        choices = [needs_of(plan, legs, each, waived) for each in overlaps]
        return _common(list(map(conditions, choices or [needs_of(plan, legs, None, waived)])))


def _common(choices: list[Conditions]) -> Conditions:
    """What all the choices need. If the log leaves the route open, only that can be blamed."""
    first, *others = choices

    def shared(field: str) -> tuple[str, ...]:
        names = getattr(first, field)
        return tuple(n for n in names if all(n in getattr(other, field) for other in others))

    return Conditions(
        sections=shared("sections"),
        points={name: first.points[name] for name in shared("points")},
        protecting_signals=shared("protecting_signals"),
        next_signals=shared("next_signals"),
        crossings=shared("crossings"),
        lines=shared("lines"),
        routes=shared("routes"),
    )
