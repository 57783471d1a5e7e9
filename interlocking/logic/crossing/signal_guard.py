"""Holds the last block signal before a crossing that may not protect the road (X6)."""

from typing import TYPE_CHECKING, Any

from msgspec import Struct

from interlocking.layout.model import Layout
from interlocking.logic.equipment import Equipment
from interlocking.logic.verbs import Refusal, Verb
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core

COMMANDS = (
    Verb("free-signal", ("signal",), counted=True, handler="signal_guard"),
    # It comes here first, so that it cannot free a signal uncounted.
    Verb("resume-signal", ("signal",), handler="signal_guard"),
)


class SignalGuardState(Struct):
    holding: bool = False
    halted_before: bool = False  # by the signaller, which outlasts the hold
    freed_for: list[str] = []  # the crossings that the next train has been cautioned for
    block_occupied: bool = False


def guarded_roads(survey: TrackSurvey, signal: str) -> list[tuple[str, str]]:
    """Each crossing without control signals in a signal's block, with the track that it lies on."""
    block = set(survey.stretch(survey.layout.signals[signal].at).sections)
    return [
        (name, track)
        for name, crossing in sorted(survey.layout.crossings.items())
        for track, spec in sorted(crossing.tracks.items())
        if crossing.kind != "control_signals" and block.intersection(spec.road_sections)
    ]


def block_signals(layout: Layout) -> list[str]:
    return sorted(name for name, signal in layout.signals.items() if signal.kind == "block")


class SignalGuard(Equipment[SignalGuardState]):
    """Halts one block signal for the crossings beyond it. Each freeing lets one train past."""

    kind = "signal_guard"

    def __init__(self, core: "Core", name: str, survey: TrackSurvey) -> None:
        super().__init__(core, name, SignalGuardState())
        self._roads = guarded_roads(survey, name)
        self._block = survey.stretch(core.layout.signals[name].at).sections if self._roads else ()

    def connect(self) -> None:
        self._signal: Any = self.core.signals[self.name]
        self.watch(*(self.core.crossing(name) for name, _ in self._roads))
        self.watch(*(self.core.sections[name] for name in self._block))

    def _unguarded(self) -> list[str]:
        return [name for name, track in self._roads if self.core.crossing(name).unguarded(track)]

    def do_free_signal(self) -> None:
        if not self.state.holding:
            raise Refusal("not_needed", self.name)
        self.count("signal_freed")
        self.state.freed_for = self._unguarded()

    def do_resume_signal(self) -> None:
        if self.state.holding:
            raise Refusal("faulty", *self._unguarded())
        self._signal.do_resume_signal()
        self._signal.schedule_update()

    def update(self) -> None:
        state, signal, unguarded = self.state, self._signal, self._unguarded()
        occupied = any(self.core.sections[name].occupied for name in self._block)
        train_passed = occupied and not state.block_occupied
        state.block_occupied = occupied
        state.freed_for = [] if train_passed else [x for x in state.freed_for if x in unguarded]
        holding = any(name not in state.freed_for for name in unguarded)
        if holding == state.holding:
            return
        if holding:
            state.halted_before = signal.state.halted
        state.holding, signal.state.halted = holding, holding or state.halted_before
        signal.schedule_update()


def build(core: "Core") -> list[Equipment[Any]]:
    survey = TrackSurvey(core.layout)
    return [SignalGuard(core, name, survey) for name in block_signals(core.layout)]
