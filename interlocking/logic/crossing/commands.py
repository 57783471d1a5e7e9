"""The commands that a crossing takes from the station (X13) and at its cabinet (X1)."""

from functools import partial
from typing import TYPE_CHECKING, Any

from interlocking.layout.problems import suggest
from interlocking.logic.crossing.tracks import ApproachLogic, CrossingTrackLogic
from interlocking.logic.equipment import Equipment, NoState
from interlocking.logic.verbs import Arg, Refusal, Verb

if TYPE_CHECKING:
    from interlocking.logic.core import Core

_INDICATION_TEST_MS = 3000
_verb = partial(Verb, kinds=("crossing",), handler="crossing_keys")

_TRACK = (Arg("track"), Arg("approach", optional=True))
_SWITCH = (Arg("position", ("on", "off")),)
# Given at the crossing itself, so they need no link to the station.
AT_THE_CABINET = (
    _verb("close-local", permissive=False, when_blocked=True),
    _verb("open-local"),
    _verb("reset-local", counted=True),
)
COMMANDS = (
    _verb("close-crossing", counted=True, permissive=False, when_blocked=True),
    _verb("open-crossing", counted=True),
    _verb("reset-crossing", counted=True),
    _verb("bar-track", args=_TRACK),
    _verb("unbar-track", args=_TRACK, permissive=False, when_blocked=True),
    _verb("test-crossing", permissive=False, when_blocked=True),
    _verb("silence-crossing", permissive=False, when_blocked=True),
    _verb("switch-heater", args=_SWITCH, permissive=False),
    *AT_THE_CABINET,
)


class CrossingCommands(Equipment[NoState]):
    """Carries out the commands for one crossing."""

    kind = "crossing_keys"

    def connect(self) -> None:
        self._crossing = self.core.crossing(self.name)

    def update(self) -> None:
        self._crossing.schedule_update()

    def _require_link(self) -> None:
        if not self._crossing.supervision.linked:
            raise Refusal("no_link", self.name)

    def _require_station_control(self) -> None:
        """Refuses what could move the barriers while somebody works at the cabinet."""
        self._require_link()
        if self._crossing.supervision.local:
            raise Refusal("local_control", self.name)

    def do_close_crossing(self) -> None:
        self._require_link()
        self._crossing.state.commanded = True
        self._crossing.count("crossing_close")

    def do_open_crossing(self) -> None:
        self._check_opening()
        self._require_station_control()
        self._crossing.state.commanded = self._crossing.state.keeper_closed = False
        self._crossing.count("crossing_open")
        self._skip_opening_delay()

    def do_close_local(self) -> None:
        """Closes the crossing for its keeper, or from the cabinet's panel.

        This comes with every train, so unlike the station's commands it is not counted.
        """
        self._require_keeper()
        self._crossing.state.keeper_closed = True

    def do_open_local(self) -> None:
        self._require_keeper()
        self._check_opening()
        if self._crossing.state.commanded:
            raise Refusal("central_control", self.name)
        self._crossing.state.keeper_closed = False
        self._skip_opening_delay()

    def _require_keeper(self) -> None:
        if self._crossing.spec.kind != "manual" and not self._crossing.supervision.local:
            text = f"'{self.name}' is not worked by hand, and its local panel is off"
            raise Refusal("wrong_kind", text=text)

    def _check_opening(self) -> None:
        crossing = self._crossing
        if crossing.state.held_by:
            raise Refusal("locked", *crossing.state.held_by)
        if trains := [name for track in crossing.tracks.values() for name in track.in_the_way()]:
            raise Refusal("occupied", *trains)
        if crossing.supervision.switches_on:
            raise Refusal("faulty", self.name)

    def do_reset_crossing(self) -> None:
        self._require_repair()
        self._require_station_control()
        self._reset()

    def do_reset_local(self) -> None:
        if not self._crossing.supervision.local:
            raise Refusal("central_control", self.name)
        self._require_repair()
        self._reset()

    def _require_repair(self) -> None:
        if not self._crossing.supervision.repaired:
            raise Refusal("not_repaired", self.name)

    def _reset(self) -> None:
        crossing = self._crossing
        crossing.supervision.reset()
        crossing.count("crossing_reset")
        self._skip_opening_delay()
        for pair in crossing.pairs:
            if pair.overdue:
                pair.time_afresh()

    def _skip_opening_delay(self) -> None:
        """Lets the crossing open at once.

        The delay is for the last train's tail, so it stands only if it is already running.
        """
        crossing = self._crossing
        if not crossing.timer_runs("opening") and not crossing.is_needed():
            crossing.state.wanted = False

    def do_bar_track(self, name: str, approach: str | None = None) -> None:
        track = self._track(name)
        side = None if approach is None else self._side(track, approach)
        self._require_station_control()
        if trains := (side or track).in_the_way():
            raise Refusal("occupied", *trains)
        self._bar(track, side, True)

    def do_unbar_track(self, name: str, approach: str | None = None) -> None:
        """Restores one approach, or the track with all its approaches."""
        track = self._track(name)
        side = None if approach is None else self._side(track, approach)
        self._require_link()
        if side is None:
            for each in (None, *track.sides):
                self._bar(track, each, False)
            return
        if track.state.barred:
            for each in track.sides:
                self._bar(track, each, each is not side)
            self._bar(track, None, False)
        self._bar(track, side, False)

    def _bar(self, track: CrossingTrackLogic, side: ApproachLogic | None, barred: bool) -> None:
        (track.state if side is None else side.state).barred = barred
        ref = track.name if side is None else f"{track.name} {side.sections[0]}"
        self._crossing.supervision.note("track_barred", barred, ref)

    def _side(self, track: CrossingTrackLogic, section: str) -> ApproachLogic:
        sides = {name: side for side in track.sides for name in side.sections}
        if section not in sides:
            text = f"track '{track.name}' has no approach '{section}'; {suggest(section, sides)}"
            raise Refusal("bad_arguments", text=text)
        return sides[section]

    def _track(self, name: str) -> CrossingTrackLogic:
        tracks = self._crossing.tracks
        if name not in tracks:
            text = f"'{self.name}' has no track '{name}'; {suggest(name, tracks)}"
            raise Refusal("bad_arguments", text=text)
        return tracks[name]

    def do_test_crossing(self) -> None:
        self._crossing.start_timer("indication-test", _INDICATION_TEST_MS)

    def do_silence_crossing(self) -> None:
        self._crossing.state.sounding = False

    def do_switch_heater(self, position: str) -> None:
        heater = self._crossing.spec.heater
        if heater is None or heater.control != "switch":
            raise Refusal("bad_arguments", text=f"'{self.name}' has no heater on a switch")
        self._require_link()
        self._crossing.state.heater_switch = position == "on"


def build(core: "Core") -> list[Equipment[Any]]:
    return [CrossingCommands(core, name, NoState()) for name in sorted(core.layout.crossings)]
