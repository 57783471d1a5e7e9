"""One track between two stations: its direction and consent (L1, L5 to L9)."""

from typing import TYPE_CHECKING, Any, Literal

from msgspec import Struct

from interlocking.layout.problems import suggest
from interlocking.logic.aspects import RESTING
from interlocking.logic.equipment import Equipment
from interlocking.logic.verbs import Arg, Refusal, Verb
from interlocking.table.lines import line_ends
from interlocking.table.survey import TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core

_LINE = ("line",)
COMMANDS = (
    Verb("request-consent", _LINE, (Arg("station"),)),
    Verb("cancel-request", _LINE),
    Verb("give-consent", _LINE),
    Verb("withdraw-consent", _LINE, counted=True, permissive=False, when_blocked=True),
    Verb("confirm-arrival", _LINE, counted=True),
)

# How long a consent takes to reach the other station and be checked there.
_TRANSMISSION_MS = 500


class LineState(Struct):
    toward: str | None
    # `used`: station-to-station block has sent its one train, which has not yet arrived.
    consent: Literal["none", "given", "received", "used"]
    requested_by: str | None = None
    # For each end: whether the line's section and the station's were occupied.
    seen: list[tuple[bool, bool]] = []


def trains_on(line: "LineLogic") -> list[str]:
    return [section.name for section in line.sections if section.in_use]


def exits_set(line: "LineLogic") -> list[str]:
    return [name for section in (line.sections[0], line.sections[-1]) if (name := section.route)]


class LineLogic(Equipment[LineState]):
    """The direction and consent of one line."""

    kind = "line"

    def __init__(self, core: "Core", name: str, survey: TrackSurvey) -> None:
        self.spec = spec = core.layout.lines[name]
        self.automatic = spec.block == "automatic"
        toward = spec.usual_direction if self.automatic else None
        state = LineState(toward, "received" if toward else "none", seen=[(False, False)] * 2)
        super().__init__(core, name, state)
        core.lines[name] = self
        self.sections = [core.sections[section] for section in spec.sections]
        self.ends = line_ends(survey, name)

    def connect(self) -> None:
        self.watch(*self.sections, *(self.core.sections[end.station_section] for end in self.ends))

    def admits(self, toward: str | None) -> bool:
        """Whether a train may leave for that station. A request bars the exits (L5)."""
        state = self.state
        return state.consent == "received" and state.toward == toward and not state.requested_by

    def other_end(self, station: str) -> str:
        first, second = self.spec.between
        return second if station == first else first

    def check_request(self, station: str) -> None:
        if station not in self.spec.between:
            advice = suggest(station, self.spec.between)
            raise Refusal("bad_arguments", text=f"'{station}' is not on '{self.name}'; {advice}")
        toward = self.other_end(station)
        if not self.spec.allows(toward):
            raise Refusal("one_way", self.name)
        if self.state.requested_by is not None:
            raise Refusal("already_requested", self.name)
        self._require_free()
        if self.state.toward == toward:
            raise Refusal("not_needed", self.name)

    def do_request_consent(self, station: str) -> None:
        """Asks for consent for `station` to send a train."""
        self.check_request(station)
        self.state.requested_by = station
        self.changed()

    def do_cancel_request(self) -> None:
        if self.state.requested_by is None:
            raise Refusal("no_request", self.name)
        self.state.requested_by = None
        self.changed()

    def check_consent(self) -> None:
        self._require_free()
        if not self.automatic:  # L6. With no exit route set, the exit signals are at Stop.
            entries = (self.core.signals[end.entry_signal] for end in self.ends)
            if cleared := [s.name for s in entries if s.aspect not in RESTING or s.call_on_stands]:
                raise Refusal("not_at_stop", *cleared)

    def do_give_consent(self) -> None:
        state = self.state
        if state.requested_by is None:
            raise Refusal("no_request", self.name)
        self.check_consent()
        state.toward, state.requested_by = self.other_end(state.requested_by), None
        state.consent = "given"
        self.start_timer("transmission", _TRANSMISSION_MS)
        self.changed()

    def on_timer(self, timer: str) -> None:
        if self.state.consent == "given":
            self.state.consent = "received"
            self.changed()

    def do_withdraw_consent(self) -> None:
        """Takes back the consent of a free line (L7)."""
        self._require_free()
        if self.state.toward is None:
            raise Refusal("no_consent", self.name)
        self.count("consent_withdrawn")
        self._end_consent()

    def do_confirm_arrival(self) -> None:
        """Frees the line on the signaller's word, when detection did not prove that the train
        has left it (L6, L9)."""
        lost = [section for section in self.sections if section.in_use and not section.occupied]
        if self.state.consent != "used" and not lost:
            raise Refusal("not_needed", self.name)
        if trains := [section.name for section in self.sections if section.occupied]:
            raise Refusal("occupied", *trains)
        self.count("arrival_confirmed")
        for section in lost:
            section.note_reset(failed=False)
        if self.state.consent == "used":
            self._end_consent()

    def _require_free(self) -> None:
        self.core.supply.require()
        if trains := trains_on(self):
            raise Refusal("occupied", *trains)
        if routes := exits_set(self):
            raise Refusal("conflict", *routes)
        if self.state.consent == "used":
            raise Refusal("not_arrived", self.name)

    def _end_consent(self) -> None:
        self.state.toward, self.state.consent = None, "none"
        self.changed()

    def update(self) -> None:
        if not self.automatic:
            for index in range(2):
                self._watch_end(index)

    def _watch_end(self, index: int) -> None:
        """Notes a train entering or leaving at one end (L6).

        The order in which the sections on both sides of the joint change gives its direction.
        """
        state, end, sections = self.state, self.ends[index], self.core.sections
        now = sections[end.line_section].occupied, sections[end.station_section].occupied
        before, state.seen[index] = state.seen[index], now
        if all(now) and not before[0] and state.consent != "used":
            state.consent = "used"
            self.changed()
        # While the exit route stands, a line that reads clear has only lost its train.
        left_the_line = all(before) and now == (False, True) and not exits_set(self)
        if left_the_line and state.consent == "used" and not trains_on(self):
            self._end_consent()

    def visible_state(self) -> dict[str, Any]:
        state = self.state
        return {
            "state": "occupied" if trains_on(self) else "clear",
            "toward": state.toward,
            "consent": "requested" if state.requested_by else state.consent,
            "requested_by": state.requested_by,
        }


def build(core: "Core") -> list[Equipment[Any]]:
    survey = TrackSurvey(core.layout)
    return [LineLogic(core, name, survey) for name in sorted(core.layout.lines)]
