"""The train describer, which carries each train's number along the sections that it occupies
(S26)."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec import Struct

from interlocking.layout.pieces import OPPOSITE, End
from interlocking.logic.aspects import RESTING
from interlocking.logic.equipment import Equipment, NoState
from interlocking.logic.verbs import Arg, Refusal, Verb
from interlocking.table.lines import line_direction
from interlocking.table.survey import HOLDABLE_SIGNALS, TrackSurvey

if TYPE_CHECKING:
    from interlocking.logic.core import Core
    from interlocking.logic.station.section import SectionLogic

COMMANDS = (
    Verb("set-number", ("section",), (Arg("number"),), handler="berth", when_blocked=True),
    Verb("clear-number", ("section",), handler="berth", when_blocked=True),
)
_LONGEST_NUMBER = 16


class BerthStep(NamedTuple):
    """A way from one section into the next."""

    behind: str
    ahead: str
    left: End  # by which it leaves the section behind
    lies: tuple[tuple[str, str], ...]  # how the points next to it lie when it is in use
    signal: str | None
    on_line: tuple[str, str] | None


class DescriberState(Struct):
    trains: dict[str, list[str]] = {}  # the sections of each, from its tail to its head


class Describer(Equipment[DescriberState]):
    kind = "describer"

    def __init__(self, core: "Core") -> None:
        super().__init__(core, "", DescriberState())
        self._into: dict[str, list[BerthStep]] = {name: [] for name in core.sections}
        self._out_of: dict[str, list[BerthStep]] = {name: [] for name in core.sections}
        for joint in _joints(TrackSurvey(core.layout)):
            self._into[joint.ahead].append(joint)
            self._out_of[joint.behind].append(joint)

    def describe(self, section: str, number: str) -> None:
        """Puts a train's number in a section.

        A number that the section took from a neighbour stays with that neighbour.
        """
        if (other := self.core.sections[section].state.train) is not None:
            self._place(other, [name for name in self.state.trains[other] if name != section])
        self._place(number, [section])

    def describe_row(self, sections: list[str], number: str) -> None:
        """Puts a number in adjoining sections, given in any order."""

        def neighbours(name: str) -> list[str]:
            return [joint.ahead for joint in self._out_of[name] if joint.ahead in sections]

        row = [min(sections, key=lambda name: len(neighbours(name)))]
        for name in row:
            row += [each for each in neighbours(name) if each not in row]
        self._place(number, row)

    def rename(self, old: str, new: str) -> None:
        sections = self.state.trains[old]
        self.forget(old)
        self._place(new, sections)

    def forget(self, number: str | None) -> None:
        if number is not None:
            self._place(number, [])

    def follow(self, section: "SectionLogic") -> None:
        """Moves train numbers after a section has become occupied or clear."""
        if not self.state.trains:
            return
        number = section.state.train
        if section.occupied and number is None:
            self._step_into(section.name)
        elif not section.occupied and number is not None:
            self._leave(number, section.name)

    def _step_into(self, name: str) -> None:
        for joint in self._into[name]:
            number = self.core.sections[joint.behind].state.train
            if number is not None and self.is_passable(joint) and not self._at_stop(joint):
                sections = self.state.trains[number]
                if sections[-1] != joint.behind and sections[0] == joint.behind:
                    sections = sections[::-1]  # it has reversed
                self._place(number, [*sections[: sections.index(joint.behind) + 1], name])
                return

    def _leave(self, number: str, name: str) -> None:
        sections = self.state.trains[number]
        if len(sections) == 1:
            self._place(number, self._occupied_beyond(name))
        elif name == sections[-1]:
            self._place(number, sections[:-1])
        else:  # whatever is still occupied behind the tail has failed, or was left behind
            self._place(number, sections[sections.index(name) + 1 :])

    def _occupied_beyond(self, name: str) -> list[str]:
        """Where a train has gone that ran into sections which already read occupied."""
        found = [name]
        for behind in found:
            for joint in self._out_of[behind]:
                ahead = self.core.sections[joint.ahead]
                unknown = ahead.occupied and ahead.state.train is None and ahead.name not in found
                if unknown and self.is_passable(joint):
                    found.append(ahead.name)
                    break
        return found[1:]

    def ways_into(self, section: str) -> list[BerthStep]:
        return self._into[section]

    def is_passable(self, joint: BerthStep) -> bool:
        """Whether routes, the line's direction and the points let a train come this way."""
        core = self.core
        if before := self._before_on_route(joint.ahead):
            return before == joint.behind
        if self._before_on_route(joint.behind) == joint.ahead:
            return False
        if joint.on_line and (toward := core.lines[joint.on_line[0]].state.toward):
            return toward == joint.on_line[1]
        return not any(core.points[name].lies(OPPOSITE[lie]) for name, lie in joint.lies)

    def _at_stop(self, joint: BerthStep) -> bool:
        """Whether the joint's signal is at Stop.

        Then an occupation beyond is a failure, until the train's own section clears.
        """
        return joint.signal is not None and self.core.signals[joint.signal].aspect in RESTING

    def _before_on_route(self, section: str) -> str | None:
        if (route := self.core.sections[section].route) is None:
            return None
        plan = self.core.routes[route].plan
        return (plan.approach[0], *plan.sections)[plan.sections.index(section)]

    def _place(self, number: str, sections: list[str]) -> None:
        trains = self.state.trains
        for name in (*trains.get(number, ()), *sections):
            section = self.core.sections[name]
            section.state.train = number if name in sections else None
            section.schedule_update()
        if sections:
            trains[number] = sections
        else:
            trains.pop(number, None)
        self.changed()


class Berth(Equipment[NoState]):
    """Where a section's train number is entered, by the signaller or by the train."""

    kind = "berth"

    def on_indication(self, what: str, value: Any, part: str | None) -> None:
        if what == "train_number":
            self.core.describer.describe(self.name, str(value))

    def do_set_number(self, number: str) -> None:
        if not 0 < len(number) <= _LONGEST_NUMBER or not number.isprintable():
            text = f"a train number has 1 to {_LONGEST_NUMBER} printable characters"
            raise Refusal("bad_arguments", text=text)
        section, describer = self.core.sections[self.name], self.core.describer
        if not section.occupied:
            raise Refusal("no_train", self.name)
        if section.state.train is None:
            describer.describe(self.name, number)
        else:
            describer.rename(section.state.train, number)

    def do_clear_number(self) -> None:
        number = self.core.sections[self.name].state.train
        if number is None:
            raise Refusal("no_train", self.name)
        self.core.describer.forget(number)


def _joints(survey: TrackSurvey) -> Iterator[BerthStep]:
    track = survey.track
    for section in track.pieces_of:
        for left in track.ends_of(section):
            if isinstance(entered := track.beyond(left), End):
                lies = filter(None, map(survey.first_trailing_point, (left, entered)))
                near = {section, track.section_at(entered)}
                yield BerthStep(
                    section,
                    track.section_at(entered),
                    left,
                    tuple(p for p in lies if survey.section_of_point(p[0]) in near),
                    survey.signal_at(left, HOLDABLE_SIGNALS),
                    line_direction(survey, left),
                )


def build(core: "Core") -> list[Equipment[Any]]:
    core.describer = Describer(core)
    return [core.describer, *(Berth(core, name, NoState()) for name in core.sections)]
