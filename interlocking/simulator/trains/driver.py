"""What a driver sees ahead, and where that makes the train slow down or stop."""

from collections.abc import Iterable

from interlocking.design.formulas import KMH
from interlocking.layout.parts import RollingStock
from interlocking.layout.pieces import Boundary, End
from interlocking.logic.aspects import PROCEED
from interlocking.simulator.trains.collisions import crosses_own_side
from interlocking.simulator.trains.features import TrackFeature
from interlocking.simulator.trains.motion import CLOSE_M
from interlocking.simulator.trains.state import Announcement, Authority, PathLeg, Train
from interlocking.simulator.trains.true_field import TrueField

STOPS_SHORT_M = 5.0
CREEP_MS = 10 * KMH  # S18, X6
_VERBAL_MS = 30 * KMH
_EXPECT_PROCEED = ("clear", "clear_expect_limit", "limit_expect_clear", "limit_expect_limit")


def sighting_m(true_field: TrueField, stock: RollingStock) -> float:
    """How far ahead a driver can read a signal.

    A real line would limit the speed of a train with weak brakes. Here it keeps its speed, and its
    driver sees further by the extra distance that it needs.
    """
    settings = true_field.layout.settings
    line_ms = settings.line_speed_kmh * KMH
    squared = min(stock.speed_kmh * KMH, line_ms) ** 2
    extra_m = squared / (2 * stock.braking_ms2) - squared / (2 * settings.braking_ms2)
    return settings.sighting_s * line_ms + max(extra_m, 0.0)


def announcement(true_field: TrueField, signal: str) -> Announcement:
    """What a signal's aspect says of the next main signal. A dark one says the worst."""
    return "proceed" if true_field.field.signals[signal].aspect in _EXPECT_PROCEED else "stop"


def applies(true_field: TrueField, signal: str, authority: Authority) -> bool:
    """Whether a driver must obey a signal. Shunting signals do not apply to trains (S1)."""
    return true_field.layout.signals[signal].kind != "shunting" or authority in ("none", "shunt")


def authority_after(true_field: TrueField, signal: str, before: Authority) -> Authority | None:
    """What passing a signal allows; None if it must not be passed."""
    aspect = true_field.field.signals[signal].aspect
    if not applies(true_field, signal, before):
        return before
    if aspect in PROCEED:
        return "signalled"
    return "call_on" if aspect == "call_on" else "shunt" if aspect == "shunt" else None


def authority_limit_ms(true_field: TrueField, authority: Authority) -> float:
    if authority == "shunt":
        return true_field.layout.settings.shunting_speed_kmh * KMH
    return {"call_on": CREEP_MS, "verbal": _VERBAL_MS}.get(authority, float("inf"))


def must_stop_at_road(true_field: TrueField, train: Train, feature: TrackFeature) -> bool:
    """Whether the driver has been told, or shown by a control signal, to stop at a road (X6,
    X10)."""
    return (
        feature.part in true_field.drives(feature.name).state.stop_before
        or feature.name in train.warned_of
    )


class ViewAhead:
    """One look along the track, as far as the train could need to brake.

    A signal that is out of sight is taken to show what the last aspect announced. One that nothing
    has announced is read from afar, as if a distant signal stood before it.
    """

    def __init__(
        self, true_field: TrueField, train: Train, head_m: float, others: Iterable[Train]
    ) -> None:
        self.targets: list[tuple[float, float]] = []  # position, and the speed allowed there
        self.stop_at: tuple[str, str] | None = None
        self.sighted: dict[str, str] = {}
        self.sees_train = False
        self.next_sighting_m = float("inf")  # where another signal comes into sight
        self._true_field, self._train, self._head_m = true_field, train, head_m
        self._others = [other for other in others if other is not train]
        self._authority = train.authority
        self._expects, self._has_stood = train.expects, train.has_stood
        self._sighting_m = sighting_m(true_field, train.stock)
        self._stop_m = float("inf")

        leg: PathLeg | None = train.legs[-1]
        stock, first_feature = train.stock, train.next_mark
        horizon_m = train.legs[-1].end_m + (stock.speed_kmh * KMH) ** 2 / stock.braking_ms2
        if self._unauthorised and true_field.run(train.legs[-1]).needs:
            self._stop(head_m, "authority", train.legs[-1].piece)
        while leg is not None and leg.exit and leg.start_m < min(horizon_m, self._stop_m):
            self._look_along(leg, first_feature)
            leg, first_feature = self._next_leg(leg), 0

    @property
    def _unauthorised(self) -> bool:
        return self._authority == "none" and bool(self._true_field.layout.signals)

    @property
    def _trusts_track(self) -> bool:
        """Whether the driver relies on an aspect, and looks out for neither trains nor points."""
        return self._authority == "signalled" and not self._has_stood

    def _stop(self, before_m: float, kind: str, name: str) -> None:
        if before_m < self._stop_m:
            self._stop_m, self.stop_at = before_m, (kind, name)
            self.targets.append((before_m - STOPS_SHORT_M, 0.0))

    def _slow(self, at_m: float, speed_ms: float) -> None:
        if at_m > self._head_m and speed_ms < self._train.stock.speed_kmh * KMH:
            self.targets.append((at_m, speed_ms))

    def _sight(self, key: str) -> None:
        self.sighted[key] = self._true_field.sight_of(key)

    def _look_along(self, leg: PathLeg, first_feature: int) -> None:
        run = self._true_field.run(leg)
        self._slow(leg.start_m, run.limit_ms)
        self._look_for_stop(leg)
        if not self._trusts_track and leg.entry:
            self._look_for_trains(leg)
        for feature in run.features[first_feature:]:
            at_m = leg.start_m + feature.offset_m
            if at_m >= self._stop_m:
                break
            if feature.kind == "signal":
                self._read_signal(feature.name, at_m)
            elif feature.kind == "distant":
                self._read_distant(feature, at_m)
            elif feature.kind == "road":
                self._read_road(feature, at_m)

    def _look_for_stop(self, leg: PathLeg) -> None:
        """Adds a booked stop, which is at the far end of its section, short of any signal there."""
        run = self._true_field.run(leg)
        booked = any(stop.section == run.section for stop in self._train.stops)
        if booked and self._true_field.track.is_joint(End(leg.piece, leg.exit)):
            signals_m = (feature.offset_m for feature in run.features if feature.kind == "signal")
            self._stop(leg.start_m + min(signals_m, default=run.length_m), "stop", run.section)

    def _in_sight(self, at_m: float, from_m: float) -> bool:
        if at_m - from_m <= self._head_m + 2 * CLOSE_M:
            return True
        self.next_sighting_m = min(self.next_sighting_m, at_m - from_m)
        return False

    def _read_signal(self, name: str, at_m: float) -> None:
        true_field = self._true_field
        if not applies(true_field, name, self._authority):
            return
        is_main = true_field.layout.signals[name].kind != "shunting"
        authority: Authority | None
        if is_main and self._expects and not self._in_sight(at_m, self._sighting_m):
            authority = "signalled" if self._expects == "proceed" else None
        else:
            self._sight(f"signal:{name}")
            authority = authority_after(true_field, name, self._authority)
            self._expects = announcement(true_field, name) if authority == "signalled" else None
        if authority is not None:
            self._authority, self._has_stood = authority, False
            self._slow(at_m, authority_limit_ms(true_field, authority))
        elif is_main and self._train.overrun_m and at_m < self._stop_m:
            self._stop_m, self.stop_at = at_m, ("signal", name)
            self.targets.append((at_m + self._train.overrun_m, 0.0))
        else:
            self._stop(at_m, "signal", name)

    def _read_distant(self, feature: TrackFeature, at_m: float) -> None:
        """Reads a distant signal. A driver knows one that stands too near, and looks early."""
        stock = self._train.stock
        braking_m = (stock.speed_kmh * KMH) ** 2 / (2 * stock.braking_ms2) + STOPS_SHORT_M
        if self._in_sight(at_m, max(self._sighting_m, braking_m - feature.length_m)):
            self._sight(f"signal:{feature.name}")
            self._expects = announcement(self._true_field, feature.name)
        else:
            self._expects = self._expects or "proceed"

    def _read_road(self, feature: TrackFeature, at_m: float) -> None:
        self._sight(f"crossing:{feature.name}")
        drives = self._true_field.drives(feature.name)
        if feature.name in self._train.stopped_for:
            self._slow(at_m, CREEP_MS)
        elif must_stop_at_road(self._true_field, self._train, feature):
            self._stop(at_m, "road", feature.name)
        elif drives.spec.worked_by_routes and self._authority != "signalled" and not drives.closed:
            self._stop(at_m, "crossing", feature.name)

    def _look_for_trains(self, leg: PathLeg) -> None:
        if crosses_own_side(self._true_field.layout, self._train, leg):
            self._stop(leg.start_m, "train", self._train.number)
        now_s = self._true_field.field.now_ms / 1000
        for other in self._others:
            for theirs in other.legs:
                if theirs.piece != leg.piece or not (theirs.entry and theirs.exit):
                    continue
                head_m = other.stretch.position_m(now_s)
                back_m = max(head_m - other.stock.length_m, theirs.start_m) - theirs.start_m
                front_m = min(head_m, theirs.end_m) - theirs.start_m
                same_way = theirs.entry == leg.entry or theirs.exit == leg.exit
                near_m = leg.start_m + back_m if same_way else leg.end_m - front_m
                far_m = leg.start_m + front_m if same_way else leg.end_m - back_m
                if far_m > self._head_m:
                    self.sees_train = True
                    oncoming = not same_way and not other.stretch.standing
                    self._stop(
                        (near_m + self._head_m) / 2 if oncoming else near_m, "train", other.number
                    )

    def _next_leg(self, leg: PathLeg) -> PathLeg | None:
        true_field = self._true_field
        entered = true_field.beyond(leg)
        if isinstance(entered, Boundary):
            if entered.kind == "buffer":
                self._stop(leg.end_m, "buffer", true_field.run(leg).section)
            return None
        ways = true_field.track.passages(entered)
        derailer = true_field.track.derailers_at.get(entered)
        for machine in [m for way in ways for m, _ in way.needs] + [derailer] * bool(derailer):
            self._sight(f"point:{machine}")
        passage = true_field.passage(entered)
        if passage is None or true_field.derailer_on(entered):
            if not self._trusts_track:
                self._stop(leg.end_m, "point", derailer or entered.piece)
            return None
        if (passage.needs and self._unauthorised) or self._leaves_station(leg, entered):
            self._stop(leg.end_m, "authority", entered.piece)
            return None
        return true_field.leg(passage, leg.end_m)

    def _leaves_station(self, leg: PathLeg, entered: End) -> bool:
        """Whether the train would leave the station without authority.

        Only a train route leads past the back of an entry signal.
        """
        if self._authority not in ("none", "shunt") or not leg.entry:
            return False
        signals = self._true_field.layout.signals
        return any(
            signals[s].kind == "entry" for s in self._true_field.track.signals_at.get(entered, ())
        )
