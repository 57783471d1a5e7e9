"""Takes a site's states in time order, follows its trains and runs the checks. It is pure."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct, field

from diagnostics.inference.crossings import Closure, CrossingCheck
from diagnostics.inference.detection import Bobbing, DetectionCheck
from diagnostics.inference.gaps import GapCheck, LoggerState
from diagnostics.inference.occupations import OccupationCheck
from diagnostics.inference.operations import OperationCheck, OperationState
from diagnostics.inference.points import PointCheck, PointState
from diagnostics.inference.settings import InferenceSettings
from diagnostics.inference.signals import SignalCheck, SignalState
from diagnostics.inference.suspicions import Standing, Suspected
from diagnostics.trains.follower import Follower
from diagnostics.trains.movements import Ending, FollowerState, Movement
from diagnostics.trains.picture import Picture, PictureState, Reported
from diagnostics.trains.topology import Topology
from history.wiring import CONTACT_CHANGED

SECTION, ROUTE = "section.changed", "route.changed"
HEARTBEAT, COUNTED = "source.heartbeat", "counter.incremented"
# What following trains needs, and what the checks need besides.
FOLLOWED_TYPES = (SECTION, "signal.changed", "point.changed", "crossing.changed")
CHECKED_TYPES = ("derailer.changed", ROUTE, COUNTED, HEARTBEAT)


class Button(NamedTuple):
    """A contact that the wiring counts, and whether it is up while pressed."""

    element: str
    is_up: bool


class AnalysisState(Struct):
    picture: PictureState = field(default_factory=PictureState)
    follower: FollowerState = field(default_factory=FollowerState)
    loggers: dict[str, LoggerState] = {}
    # What each source last said of a contact, to tell when it says so again.
    said: dict[str, str] = {}
    standing: Standing = field(default_factory=Standing)
    signals: SignalState = field(default_factory=SignalState)
    points: PointState = field(default_factory=PointState)
    operations: OperationState = field(default_factory=OperationState)
    bobbing: dict[str, Bobbing] = {}
    occupations_ms: dict[str, list[int]] = {}
    closures: dict[str, Closure] = {}


class Analysis:
    """What has become final is added to `passages` and `found`, for the caller to take."""

    def __init__(
        self,
        topology: Topology,
        settings: InferenceSettings,
        state: AnalysisState | None = None,
        buttons: Mapping[str, Button] | None = None,
    ) -> None:
        self.state = state = state or AnalysisState()
        self.passages: list[tuple[Movement, Ending]] = []
        self.found: list[Suspected] = []
        self._is_on, self._buttons = settings.on, buttons or {}
        self._types = {name: f"{kind}.changed" for name, kind in topology.layout.elements.items()}
        self.picture = picture = Picture(topology, state.picture)
        self._follower = follower = Follower(
            picture,
            state.follower,
            lambda train, ending: self.passages.append((train, ending)),
            settling_ms=round(settings.neighbours_clear_s * 1000),
            stop_shown_ms=round(settings.stop_shown_s * 1000),
        )
        self._gaps = GapCheck(picture, follower, state.loggers, self.found)
        shared = picture, settings, self.found
        self._signals, self._points = SignalCheck(*shared), PointCheck(*shared)
        self._crossings, self._operations = CrossingCheck(*shared), OperationCheck(*shared)
        self._occupations, self._detection = OccupationCheck(*shared), DetectionCheck(*shared)
        if settings.on:
            self._signals.watch(follower, state.signals, state.standing)
            self._points.watch(state.points, state.standing)
            self._crossings.watch(state.standing, state.closures)
            self._operations.watch(state.operations, state.standing)
            self._occupations.watch(follower, state.occupations_ms)
            self._detection.watch(follower, state.bobbing, self._signals, self._occupations)

    def observe(
        self, at_ms: int, type: str, name: str, data: Mapping[str, Any], position: int, source: str
    ) -> None:
        picture = self.picture
        picture.advance(at_ms)
        logger = self._gaps.hear(source, at_ms)
        if self._types.get(name) == type:
            reported, state = picture.reported[name], data.get("state")
            was_locked, reported.locked = reported.locked, data.get("locked") is True
            if type == SECTION:
                self._section(name, reported, data, was_locked, position, source, logger)
            elif isinstance(state, str):
                reported.by_hand = bool(data.get("local") or data.get("commanded"))
                if state != reported.state:
                    earlier = reported.before
                    self._note(reported, state, position, source, logger, is_section=False)
                    self._changed(type, name, reported, earlier)
                elif type == "crossing.changed" and self._is_on:
                    self._crossings.look(name)
        elif type == CONTACT_CHANGED:
            self._contact(name, str(data.get("state")), position, source, logger)
        elif type == HEARTBEAT:
            self._gaps.beats(logger, data["interval_s"])
        elif type == COUNTED and self._is_on:
            self._counted(name, data.get("counter"), position)
        elif type == ROUTE and self._is_on:
            self._operations.route_changed(name, str(data.get("state")), position)

    def conclude(self, now_ms: int) -> tuple[list[Movement], list[Suspected]]:
        """The trains under way and the findings that stand, if nothing more has happened."""
        self.picture.advance(max(now_ms, self.picture.now_ms))
        movements = sorted(self._follower.movements.items())
        standing = list(self._gaps.standing())
        if self._is_on:
            heard_ms = {source: each.heard_ms for source, each in self.state.loggers.items()}
            standing += [each for _, each in sorted(self.state.standing.findings.items())]
            standing += [*self._detection.standing(), *self._occupations.standing(heard_ms)]
        return [each for _, each in movements if each.is_proved], standing

    @property
    def is_waiting(self) -> bool:
        """Whether time alone may change what stands. Ask after `conclude`."""
        now_ms, state = self.picture.now_ms, self.state
        silent_ms = (e.heard_ms + e.patience_ms for e in state.loggers.values() if e.patience_ms)
        # An occupation without a train becomes a finding within a minute, with no timer of its own.
        ripe_ms = (e.steps[0].entered_ms + 60_000 for e in state.follower.movements.values())
        is_checking = self._is_on and any(each >= now_ms for each in (*silent_ms, *ripe_ms))
        return is_checking or bool(state.picture.timers)

    def hand_over(self, at_ms: int) -> AnalysisState:
        """Ends all that is under way, and gives what the next layout's analysis starts from."""
        for finding in self.conclude(at_ms)[1]:
            until_ms = at_ms if finding.until_ms is None else finding.until_ms
            self.found.append(msgspec.structs.replace(finding, until_ms=until_ms))
        self._follower.end_all()
        for logger in self.state.loggers.values():
            logger.gap = None
        return AnalysisState(PictureState(at_ms, self.picture.reported), loggers=self.state.loggers)

    def begin_afresh(self) -> None:
        """Takes up the states that were reported under an earlier layout."""
        reported = self.picture.reported
        for name in reported.keys() - self._types.keys():
            del reported[name]
        for name, type in sorted(self._types.items()):
            if type == SECTION and reported[name].state == "occupied":
                reported[name].before = ""
                self._follower.occupied(name)
            elif self._is_on and type != SECTION and reported[name].state:
                # A fault that stands goes on as a finding of its own.
                reported[name].before, reported[name].since_ms = "", self.picture.now_ms
                self._changed(type, name, reported[name], "")

    def _note(
        self,
        reported: Reported,
        state: str,
        position: int,
        source: str,
        logger: LoggerState,
        *,
        is_section: bool,
    ) -> None:
        if reported.state:
            self._gaps.changed(source, logger, is_section=is_section)
        reported.before, reported.before_ms = reported.state, reported.since_ms
        reported.state, reported.since_ms = state, logger.heard_ms
        reported.position, reported.source = position, source

    def _section(
        self,
        name: str,
        reported: Reported,
        data: Mapping[str, Any],
        was_locked: bool,
        position: int,
        source: str,
        logger: LoggerState,
    ) -> None:
        state, number = data.get("state"), data.get("train")
        is_news = state != reported.state and state in ("occupied", "clear")
        if is_news:
            self._note(reported, str(state), position, source, logger, is_section=True)
            if state == "occupied":
                self._follower.occupied(name)
            else:
                self._follower.cleared(name)
        elif was_locked == reported.locked and source == reported.source and len(data) <= 2:
            self._gaps.repeated(source, logger, name)
        if number and isinstance(number, str | int):
            self._follower.numbered(name, str(number))
        if self._is_on:
            is_entered = is_news and state == "occupied"
            if self.state.operations.releases and (is_entered or was_locked > reported.locked):
                self._operations.section_changed(name, is_entered=is_entered)
            for crossing in self._crossings.near.get(name, ()):
                self._crossings.look(crossing)

    def _changed(self, type: str, name: str, reported: Reported, earlier: str) -> None:
        now_ms = reported.since_ms
        if type == "signal.changed":
            if reported.state == "stop":
                reported.stop_from_ms, reported.stop_until_ms = now_ms, None
            elif reported.before == "stop":
                reported.stop_until_ms = now_ms
            if self._is_on:
                self._signals.changed(name, earlier)
        elif type == "crossing.changed":
            if reported.before == "open":
                reported.stop_from_ms = now_ms
            if self._is_on:
                self._crossings.changed(name)
        elif self._is_on and name in self.picture.topology.section_of:
            self._points.changed(name)

    def _contact(
        self, name: str, state: str, position: int, source: str, logger: LoggerState
    ) -> None:
        if state not in ("up", "down"):
            return
        key, button = f"{source}\n{name}", self._buttons.get(name)
        is_repeat, self.state.said[key] = self.state.said.get(key) == state, state
        if is_repeat:
            self._gaps.repeated(source, logger, name)
        elif button and self._is_on:
            is_pressed = (state == "up") == button.is_up
            self._operations.button_moved(
                name, button.element, source, position, is_pressed=is_pressed
            )

    def _counted(self, name: str, counter: object, position: int) -> None:
        if counter in ("signal_stop", "route_release", "consent_withdrawn"):
            if signal := self._operations.signal_of(name):
                self._signals.commanded(signal)
            if counter == "route_release":
                self._operations.counted(name, position)
        elif counter == "crossing_close" and self._types.get(name) == "crossing.changed":
            self._crossings.commanded(name)
