"""What a driver sees ahead, and where that makes the train slow down or stop."""

from collections.abc import Iterable

from interlocking.design.formulas import KMH
from interlocking.layout.pieces import Boundary, End
from interlocking.logic.aspects import PROCEED
from interlocking.simulator.trains.features import TrackFeature
from interlocking.simulator.trains.state import Authority, PathLeg, Train
from interlocking.simulator.trains.true_field import TrueField

STOPS_SHORT_M = 5.0
CREEP_MS = 10 * KMH  # S18, X6
_VERBAL_MS = 30 * KMH


def authority_after(true_field: TrueField, signal: str, before: Authority) -> Authority | None:
    """What passing a signal allows; None if it must not be passed."""
    aspect = true_field.field.signals[signal].aspect
    if true_field.layout.signals[signal].kind == "shunting" and before not in ("none", "shunt"):
        return before  # S1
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
    """One look along the track, as far as the train could need to brake."""

    def __init__(
        self, true_field: TrueField, train: Train, head_m: float, others: Iterable[Train]
    ) -> None:
        self.targets: list[tuple[float, float]] = []  # position, and the speed allowed there
        self.stop_at: tuple[str, str] | None = None
        self.sighted: dict[str, str] = {}
        self.sees_train = False
        self._true_field, self._train, self._head_m = true_field, train, head_m
        self._others = [other for other in others if other is not train]
        self._authority = train.authority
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
        if self._authority != "signalled" and leg.entry:
            self._look_for_trains(leg)
        for feature in run.features[first_feature:]:
            at_m = leg.start_m + feature.offset_m
            if at_m >= self._stop_m:
                break
            if feature.kind == "signal":
                self._read_signal(feature.name, at_m)
            elif feature.kind == "road":
                self._read_road(feature, at_m)

    def _look_for_stop(self, leg: PathLeg) -> None:
        """Adds a booked stop, which is at the far end of its section, short of any signal there."""
        run = self._true_field.run(leg)
        booked = any(stop.section == run.section for stop in self._train.stops)
        if booked and self._true_field.track.is_joint(End(leg.piece, leg.exit)):
            signals_m = (feature.offset_m for feature in run.features if feature.kind == "signal")
            self._stop(leg.start_m + min(signals_m, default=run.length_m), "stop", run.section)

    def _read_signal(self, name: str, at_m: float) -> None:
        self._sight(f"signal:{name}")
        authority = authority_after(self._true_field, name, self._authority)
        if authority is None:
            self._stop(at_m, "signal", name)
        else:
            self._authority = authority
            self._slow(at_m, authority_limit_ms(self._true_field, authority))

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
