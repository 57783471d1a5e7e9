"""The commands that a crossing takes from the station (X13) and from its keeper (X1)."""

from functools import partial
from typing import TYPE_CHECKING, Any

from interlocking.layout.problems import suggest
from interlocking.logic.crossing.tracks import CrossingTrackLogic
from interlocking.logic.equipment import Equipment, NoState
from interlocking.logic.verbs import Arg, Refusal, Verb

if TYPE_CHECKING:
    from interlocking.logic.core import Core

_INDICATION_TEST_MS = 3000
_verb = partial(Verb, kinds=("crossing",), handler="crossing_keys")

COMMANDS = (
    _verb("close-crossing", counted=True, permissive=False),
    _verb("open-crossing", counted=True),
    _verb("reset-crossing", counted=True),
    _verb("close-local", permissive=False, when_blocked=True),
    _verb("open-local"),
    _verb("bar-track", args=(Arg("track"),)),
    _verb("unbar-track", args=(Arg("track"),), permissive=False),
    _verb("test-crossing", permissive=False),
    _verb("silence-crossing", permissive=False, when_blocked=True),
    _verb("switch-heater", args=(Arg("position", ("on", "off")),), permissive=False),
)


class CrossingCommands(Equipment[NoState]):
    """Carries out the commands for one crossing."""

    kind = "crossing_keys"

    def connect(self) -> None:
        self._crossing = self.core.crossing(self.name)

    def update(self) -> None:
        self._crossing.schedule_update()

    def do_close_crossing(self) -> None:
        self._crossing.state.commanded = True
        self._crossing.count("crossing_close")

    def do_open_crossing(self) -> None:
        self._check_opening()
        self._crossing.state.commanded = self._crossing.state.keeper_closed = False
        self._crossing.count("crossing_open")
        self._skip_opening_delay()

    def do_close_local(self) -> None:
        """Closes the crossing for its keeper.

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
        if self._crossing.spec.kind != "manual":
            raise Refusal("wrong_kind", text=f"'{self.name}' is not worked by hand")

    def _check_opening(self) -> None:
        crossing = self._crossing
        if crossing.state.held_by:
            raise Refusal("locked", *crossing.state.held_by)
        if trains := [name for track in crossing.tracks.values() for name in track.in_the_way()]:
            raise Refusal("occupied", *trains)
        if crossing.supervision.switches_on:
            raise Refusal("faulty", self.name)

    def do_reset_crossing(self) -> None:
        crossing = self._crossing
        if not crossing.supervision.repaired:
            raise Refusal("not_repaired", self.name)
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

    def do_bar_track(self, name: str) -> None:
        track = self._track(name)
        if trains := track.in_the_way():
            raise Refusal("occupied", *trains)
        track.state.barred = True
        self._crossing.supervision.note("track_barred", True, name)

    def do_unbar_track(self, name: str) -> None:
        self._track(name).state.barred = False
        self._crossing.supervision.note("track_barred", False, name)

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
        self._crossing.state.heater_switch = position == "on"


def build(core: "Core") -> list[Equipment[Any]]:
    return [CrossingCommands(core, name, NoState()) for name in sorted(core.layout.crossings)]
