"""Block signals, which trains work themselves (L2, L3)."""

from typing import TYPE_CHECKING, Any

from interlocking.layout.model import ROUTE_SIGNALS
from interlocking.logic.aspects import proceed_aspect
from interlocking.logic.equipment import Equipment
from interlocking.logic.station import conditions
from interlocking.logic.station.signal import SignalLogic, WayAhead
from interlocking.logic.verbs import Refusal
from interlocking.table.derive import derive_table
from interlocking.table.lines import line_direction
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core


class BlockSignal(SignalLogic):
    """A signal that clears by itself while its block section is free."""

    def __init__(self, core: "Core", name: str, survey: TrackSurvey) -> None:
        super().__init__(core, name)
        self.block = survey.stretch(self.spec.at)
        self.sections = [core.sections[section] for section in self.block.sections]

    def connect(self) -> None:
        super().connect()
        self.watch(*self.sections)
        if self.block.signal is not None:
            self.watch(self.core.signals[self.block.signal])

    def wanted_aspect(self) -> str:
        return "stop" if self.state.halted else self.block_aspect()

    def block_aspect(self) -> str:
        block = self.block
        if not has_direction(self) or not block_clear(self):
            return "stop"
        if block.signal is None:
            open_end = block.boundary is not None and block.boundary.kind == "open"
            return proceed_aspect(False, "clear" if open_end else "stop")
        # A dark signal protects nothing (S20), so this one takes its place.
        if self.core.signals[block.signal].aspect == "dark":
            return "stop"
        return proceed_aspect(False, self.core.signals[block.signal].announced_as)

    def way_ahead(self) -> WayAhead | None:
        block = self.block
        open_end = block.boundary is not None and block.boundary.kind == "open"
        return WayAhead(block.signal, not open_end, block.length_m, block.speed_kmh)

    def faces_traffic(self) -> bool:
        return False

    def do_stop_signal(self) -> None:
        if self.state.halted:
            raise Refusal("at_stop", self.name)
        self.count("signal_stop")
        self.state.halted = True

    def do_resume_signal(self) -> None:
        if not self.state.halted:
            raise Refusal("not_needed", self.name)
        self.state.halted = False

    def visible_state(self) -> dict[str, Any]:
        return super().visible_state() | {"halted": self.state.halted}


def has_direction(signal: BlockSignal) -> bool:
    return signal.faces_traffic()


def block_clear(signal: BlockSignal) -> bool:
    """Whether no section of the block has a train (L3, L9), is blocked (S25), or lies before a
    train that has passed a signal at Stop (S28)."""
    return not any(s.in_use or s.blocked or s.state.threatened_by for s in signal.sections)


class LineBlockSignal(BlockSignal):
    """A block signal on a line, whose consent gives the direction."""

    def __init__(
        self, core: "Core", name: str, survey: TrackSurvey, line: str, toward: str
    ) -> None:
        super().__init__(core, name, survey)
        self._line, self._toward = core.lines[line], toward

    def connect(self) -> None:
        super().connect()
        self.watch(self._line)

    def faces_traffic(self) -> bool:
        state = self._line.state
        return state.toward == self._toward and state.consent == "received"


class InRouteBlockSignal(BlockSignal):
    """A block signal inside routes, as in RailJSON.

    It works while one of them holds the track ahead.
    """

    def __init__(self, core: "Core", name: str, survey: TrackSurvey, legs: dict[str, int]) -> None:
        super().__init__(core, name, survey)
        self._legs = legs
        self._first = core.sections[survey.track.section_beyond(self.spec.at) or ""]

    def block_aspect(self) -> str:
        name = self._first.route
        if name is None or name not in self._legs:
            return "stop"
        route, leg = self.core.routes[name], self._legs[name]
        usable = route.state.stage in ("locked", "occupied")
        if not usable or conditions.unmet_ahead(route, leg, route.block_end(leg)):
            return "stop"
        return route.aspect_at(leg)

    def way_ahead(self) -> WayAhead | None:
        name = self._first.route or ""
        return self.core.routes[name].way_from(self._legs[name]) if name in self._legs else None


class LeadInSignal(BlockSignal):
    """A block signal between the end of the track and its first main signal.

    No route runs its way and nothing tells which way a train there is moving, so all that track
    must be plain and clear.
    """

    def __init__(self, core: "Core", name: str, survey: TrackSurvey, opposed: bool) -> None:
        super().__init__(core, name, survey)
        ahead = survey.stretch(self.spec.at, ROUTE_SIGNALS)
        pieces = (piece for name in ahead.sections for piece in survey.track.pieces_of[name])
        plain = all(core.layout.pieces[piece].kind == "plain" for piece in pieces)
        self._usable = plain and not opposed and bool(ahead.signal or ahead.boundary)
        self.sections = [core.sections[name] for name in ahead.sections]
        # The sections that its trains pass in turn, from the one before it to the one after.
        self.row = [survey.track.section_at(self.spec.at), *ahead.sections] if self._usable else []
        if self._usable and ahead.signal:
            self.row.append(survey.track.section_beyond(core.layout.signals[ahead.signal].at) or "")

    def faces_traffic(self) -> bool:
        roles = (role for section in self.sections for role in section.state.holds.values())
        return self._usable and not any(role in ("route", "overlap", "call_on") for role in roles)


def build(core: "Core") -> list[Equipment[Any]]:
    survey = TrackSurvey(core.layout)
    inside: dict[str, dict[str, int]] = {}
    for plan in derive_table(core.layout).routes.values():
        for index, leg in enumerate(plan.legs):
            if leg.block_signal and plan.kind != "shunt":
                inside.setdefault(leg.block_signal, {})[plan.name] = index
    units: list[Equipment[Any]] = []
    loose = {}
    for name, spec in sorted(core.layout.signals.items()):
        if spec.kind != "block":
            continue
        if on_line := line_direction(survey, spec.at):
            units.append(LineBlockSignal(core, name, survey, *on_line))
        elif name in inside:
            units.append(InRouteBlockSignal(core, name, survey, inside[name]))
        else:
            loose[name] = {passage.left for passage in survey.onward(spec.at)} | {spec.at}
    for name, ends in loose.items():
        against = {survey.track.beyond(end) for end in ends}
        opposed = any(against & others for others in loose.values())
        units.append(LeadInSignal(core, name, survey, opposed))
    return units
