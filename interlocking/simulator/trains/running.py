"""Moves one train up to the present, and plans how it goes on."""

import math
from typing import TYPE_CHECKING

from interlocking.design.formulas import KMH
from interlocking.layout.pieces import Boundary, End, Passage
from interlocking.logic.messages import Indication
from interlocking.logic.units import milliseconds
from interlocking.simulator.trains import collisions, driver, wheels
from interlocking.simulator.trains.features import TrackFeature
from interlocking.simulator.trains.motion import CLOSE_M, EMERGENCY_BRAKING, drive, stand
from interlocking.simulator.trains.state import IncidentKind, PassedSignal, PathLeg, Train

if TYPE_CHECKING:
    from interlocking.simulator.trains.railway import Railway

_LOOK_AGAIN_MS = 2000  # while another train is in sight
_STAND_AT_ROAD_S = 10.0
OUTSIDE_M = 1.0  # how far past an open end a whole train is gone


class TrainMover:
    def __init__(self, railway: "Railway", train: Train) -> None:
        self._railway, self._true_field, self._train = railway, railway.true_field, train
        self._now_ms = railway.now_ms
        self._gone = False

    def advance(self, look_again: bool) -> None:
        """Runs out each stretch that has ended. The next starts at its exact end, not now."""
        train, now_s = self._train, self._now_ms / 1000
        while not self._gone and not train.stretch.standing:
            stretch = train.stretch
            end_s = stretch.time_at_s(stretch.end_m)
            head_m = stretch.position_m(now_s)
            wheels.roll(self._true_field, train, head_m)
            if end_s > now_s:
                if look_again:
                    self._plan(now_s, head_m, stretch.speed_at_ms(head_m))
                    look_again = False
                    continue
                break
            self._reach(end_s, head_m, stretch.speed_at_ms(head_m))
        else:
            if not self._gone:
                self._plan(now_s, train.stretch.end_m, 0.0)
                self._while_standing()
        if not self._gone:
            self._set_timer()

    def _set_timer(self) -> None:
        train, stretch = self._train, self._train.stretch
        due_ms = [train.waits_until_ms] if train.waits_until_ms is not None else []
        if not stretch.standing:
            axle_event_m = min(stretch.end_m, wheels.next_axle_event_m(self._true_field, train))
            due_ms.append(max(self._now_ms + 1, math.ceil(stretch.time_at_s(axle_event_m) * 1000)))
        if train.follows:
            due_ms.append(self._now_ms + _LOOK_AGAIN_MS)
        if due_ms:
            self._railway.start_timer(f"train/{train.number}", min(due_ms) - self._now_ms)
        else:
            self._railway.stop_timer(f"train/{train.number}")

    def _reach(self, at_s: float, head_m: float, speed_ms: float) -> None:
        """Passes whatever lies at the end of a stretch."""
        train = self._train
        while not train.wrecked:
            leg = train.legs[-1]
            features = self._true_field.run(leg).features[train.next_mark :]
            if features and leg.start_m + features[0].offset_m <= head_m + CLOSE_M:
                train.next_mark += 1
                self._pass(features[0], head_m, speed_ms)
            elif leg.end_m > head_m + CLOSE_M:
                break
            elif not leg.exit:
                self._railway.arrive(train)
                self._gone = True
                return
            else:
                self._enter_next(leg)
        wheels.roll(self._true_field, train, head_m)
        self._drop_legs(head_m - train.stock.length_m)
        self._plan(at_s, head_m, speed_ms)

    def _drop_legs(self, tail_m: float) -> None:
        train = self._train
        while len(train.legs) > 1 and train.legs[0].end_m <= tail_m + CLOSE_M:
            del train.gates[: len(self._true_field.run(train.legs.pop(0)).joints)]

    def _pass(self, feature: TrackFeature, head_m: float, speed_ms: float) -> None:
        true_field, train = self._true_field, self._train
        if feature.kind == "signal":
            self._pass_signal(feature.name, head_m, speed_ms)
        elif feature.kind == "distant":
            train.expects = driver.announcement(true_field, feature.name)
        elif feature.kind == "contact":
            true_field.field.signals[feature.name].do_pass_contact()
        elif feature.kind == "repeater":
            true_field.field.indications.append(
                Indication(feature.name, "repeater", True, feature.part)
            )
        else:
            if feature.kind == "road" and (
                feature.name in train.stopped_for
                or driver.must_stop_at_road(true_field, train, feature)
            ):
                train.creep_until_m = head_m + feature.length_m
            lit = true_field.drives(feature.name).state.control_signal == "protected"
            train.stopped_for = [name for name in train.stopped_for if name != feature.name]
            train.warned_of = [name for name in train.warned_of if name != feature.name]
            if feature.kind == "control_signal" and not lit:
                train.warned_of.append(feature.name)

    def _pass_signal(self, name: str, head_m: float, speed_ms: float) -> None:
        true_field, train = self._true_field, self._train
        if not driver.applies(true_field, name, train.authority):
            return
        authority = driver.authority_after(true_field, name, train.authority)
        if train.slides_to_m is not None or not train.has_driver:
            # No aspect gives authority to a vehicle that is out of control.
            train.passed = PassedSignal(name, self._now_ms, head_m, False)
            return
        train.passed = PassedSignal(name, self._now_ms, head_m, authority is not None)
        train.expects = driver.announcement(true_field, name) if authority == "signalled" else None
        train.authority = authority or "verbal"
        if authority is None:
            self._incident("passed_at_stop", name)
            braking_m = speed_ms**2 / (2 * EMERGENCY_BRAKING * train.stock.braking_ms2)
            train.held, train.slides_to_m = True, head_m + max(braking_m, train.overrun_m)
        else:
            train.has_stood = False

    def _enter_next(self, leg: PathLeg) -> None:
        true_field, train = self._true_field, self._train
        entered = true_field.beyond(leg)
        if isinstance(entered, Boundary) and entered.kind == "open":
            end_m = leg.end_m + train.stock.length_m + OUTSIDE_M
            wheels.add_leg(true_field, train, PathLeg(leg.piece, leg.exit, "", leg.end_m, end_m))
        elif isinstance(entered, End) and (passage := self._way_on(entered)):
            section = true_field.track.section_at(entered)
            trains = self._railway.state.trains.values()
            there = [t.number for t in trains if t is not train and section in t.inside]
            if there and train.authority == "signalled" and not train.has_stood:
                self._railway.note("met", train, section, there[0])
                train.authority = "verbal"
            onward = true_field.leg(passage, leg.end_m)
            if collisions.crosses_own_side(true_field.layout, train, onward):
                self._incident("collided", section)
                train.wrecked = True
            else:
                wheels.add_leg(true_field, train, onward)
                if any(other is not train and _runs_on_sight(other) for other in trains):
                    self._railway.alert_drivers()
        else:
            self.wreck(entered.piece if isinstance(entered, End) else leg.piece)

    def _way_on(self, entered: End) -> Passage | None:
        true_field = self._true_field
        if true_field.derailer_on(entered):
            return None
        passage, ways = true_field.passage(entered), true_field.track.passages(entered)
        if passage is None and len(ways) == 1:
            for machine, _ in ways[0].needs:
                true_field.field.points[machine].fail("trailed")
                self._incident("ran_through", machine)
            return ways[0]
        return passage

    def wreck(self, place: str) -> None:
        self._incident("derailed", place)
        self._train.wrecked = True

    def _incident(self, kind: IncidentKind, place: str) -> None:
        self._railway.note(kind, self._train, place)

    def _plan(self, at_s: float, head_m: float, speed_ms: float) -> None:
        train = self._train
        if train.wrecked:
            train.stretch, train.sighted, train.follows = stand(at_s, head_m), {}, False
            return
        if speed_ms == 0:
            self._note_standstill()
        targets, until_m = self._look_ahead(head_m)
        stopping = train.held or train.reversing or train.waits_until_ms is not None
        if stopping and train.slides_to_m is None:
            targets.append((head_m + speed_ms**2 / (2 * train.stock.braking_ms2), 0.0))
        if train.creep_until_m is not None and train.creep_until_m <= head_m + CLOSE_M:
            train.creep_until_m = None
        limit_ms, until_m = self.limit_ms(), min(until_m, self._next_decision_m())
        train.stretch = drive(at_s, head_m, speed_ms, limit_ms, targets, until_m, train.stock)

    def _note_standstill(self) -> None:
        train = self._train
        train.has_stood, train.expects = True, None
        if train.slides_to_m is not None:
            train.slides_to_m, train.overrun_m = None, 0.0

    def _look_ahead(self, head_m: float) -> tuple[list[tuple[float, float]], float]:
        """Where the train must be slow, and how far it can run before another look."""
        train = self._train
        if not train.has_driver:
            return [], math.inf
        trains = self._railway.state.trains.values()
        view = driver.ViewAhead(self._true_field, train, head_m, trains)
        train.sighted, train.waits_for, train.follows = view.sighted, view.stop_at, view.sees_train
        if train.slides_to_m is not None:
            return [(train.slides_to_m, 0.0)], math.inf
        return view.targets, view.next_sighting_m

    def limit_ms(self) -> float:
        train = self._train
        if train.slides_to_m is not None:
            return train.stock.speed_kmh * KMH
        return min(
            train.stock.speed_kmh * KMH,
            driver.authority_limit_ms(self._true_field, train.authority),
            math.inf if train.creep_until_m is None else driver.CREEP_MS,
            *(self._true_field.run(leg).limit_ms for leg in train.legs),
        )

    def _next_decision_m(self) -> float:
        train, leg = self._train, self._train.legs[-1]
        features = self._true_field.run(leg).features[train.next_mark :]
        return min(
            leg.start_m + features[0].offset_m if features else leg.end_m,
            train.legs[0].end_m + train.stock.length_m,
            math.inf if train.creep_until_m is None else train.creep_until_m,
        )

    def _while_standing(self) -> None:
        train = self._train
        if not train.stretch.standing or train.wrecked:
            return
        kind, name = train.waits_for or ("", "")
        if train.reversing:
            train.reversing, train.waits_until_ms = False, None
            self._turn()
        elif train.held or kind not in ("stop", "road"):
            train.waits_until_ms = None
            return
        elif train.waits_until_ms is None:
            stop = next((stop for stop in train.stops if stop.section == name), None)
            dwell_ms = milliseconds(stop.dwell_s if stop else _STAND_AT_ROAD_S)
            train.waits_until_ms = max(self._now_ms + dwell_ms, stop.until_ms if stop else 0)
            return
        elif train.waits_until_ms > self._now_ms:
            return
        else:
            self._end_wait(kind, name)
        if not self._gone:
            self._plan(self._now_ms / 1000, train.stretch.end_m, 0.0)
            self._while_standing()

    def _end_wait(self, kind: str, name: str) -> None:
        train = self._train
        train.waits_until_ms = None
        if kind == "road":
            train.stopped_for.append(name)
            return
        while (stop := train.stops.pop(0)).section != name:
            pass  # the train was routed round this one
        if stop.then == "reverse":
            self._turn()
        elif stop.then == "end":
            self._railway.arrive(train)
            self._gone = True

    def _turn(self) -> None:
        wheels.turn_round(self._true_field, self._train, self._now_ms / 1000)
        self._train.turned_ms = self._now_ms
        self._railway.alert_drivers()


def _runs_on_sight(train: Train) -> bool:
    return train.has_driver and train.authority != "signalled" and not train.stretch.standing
