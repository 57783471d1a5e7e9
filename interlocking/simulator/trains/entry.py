"""Putting a train on the track: in from an open end, or set down where it stands."""

import math
from collections.abc import Collection

from interlocking.design.formulas import KMH
from interlocking.layout.pieces import End
from interlocking.logic.aspects import RESTING
from interlocking.logic.verbs import Refusal
from interlocking.simulator.trains import wheels
from interlocking.simulator.trains.driver import STOPS_SHORT_M, ViewAhead
from interlocking.simulator.trains.motion import MotionPhase, stand, stopping_point_m
from interlocking.simulator.trains.running import OUTSIDE_M
from interlocking.simulator.trains.state import DrivingPlan, PathLeg, Train
from interlocking.simulator.trains.true_field import TrueField

_ROOM_TO_ENTER_M = 20.0


def new_train(true_field: TrueField, plan: DrivingPlan) -> Train:
    error = true_field.field.random() * 2 - 1 if plan.speed_error is None else plan.speed_error
    return Train(
        number=plan.number,
        stock=plan.stock,
        stretch=stand(true_field.field.now_ms / 1000, 0.0),
        speed_error=error,
        stops=list(plan.stops),
        has_driver=plan.has_driver,
    )


def way_in_is_free(true_field: TrueField, entered: End, trains: Collection[Train]) -> bool:
    """Whether a train may come in by an open end.

    The neighbouring signaller sends no train against one that is on its way out.
    """
    section = true_field.track.section_at(entered)
    for train in trains:
        outside = any(
            leg.piece == entered.piece and not (leg.entry and leg.exit) for leg in train.legs
        )
        if outside or (section in train.inside and true_field.layout.signals):
            return False
    for passage in true_field.onward(entered):
        against = true_field.track.signals_at.get(passage.entered, ())
        if mains := [
            s for s in against if true_field.layout.signals[s].kind not in ("distant", "shunting")
        ]:
            cleared = true_field.field.signals[mains[0]].aspect not in RESTING
            # A train that has just passed it is seen on the legs before.
            return not cleared
        for train in trains:
            if any(leg.piece == passage.piece and leg.exit == passage.entry for leg in train.legs):
                return False
    return True


def enter(
    true_field: TrueField, plan: DrivingPlan, entered: End, trains: Collection[Train]
) -> Train | None:
    """A train at an open end, as fast as what lies ahead allows; None while it must wait."""
    if not way_in_is_free(true_field, entered, trains):
        return None
    train = new_train(true_field, plan)
    wheels.add_leg(
        true_field,
        train,
        PathLeg(entered.piece, "", entered.port, -plan.stock.length_m - OUTSIDE_M, 0.0),
    )
    view = ViewAhead(true_field, train, -OUTSIDE_M, trains)
    room_m = stopping_point_m(view.targets, plan.stock)
    if view.sees_train and room_m < _ROOM_TO_ENTER_M:
        return None
    wanted_kmh = min(plan.stock.speed_kmh, math.inf if plan.entry_kmh is None else plan.entry_kmh)
    speed_ms = min(wanted_kmh * KMH, math.sqrt(2 * plan.stock.braking_ms2 * max(room_m, 0.0)))
    if speed_ms > 0:
        train.stretch = MotionPhase(true_field.field.now_ms / 1000, 0.0, speed_ms, 0.0, 0.0)
    return train


def set_down(
    true_field: TrueField, plan: DrivingPlan, facing: End, trains: Collection[Train]
) -> Train:
    """A train standing short of an end, or of the signal there. Raises Refusal."""
    signals = [
        true_field.layout.signals[name] for name in true_field.track.signals_at.get(facing, ())
    ]
    setback_m = max((s.setback_m for s in signals if s.kind != "distant"), default=0.0)
    end_m = min(setback_m, true_field.layout.pieces[facing.piece].length_m) + STOPS_SHORT_M
    legs: list[PathLeg] = []
    for back in true_field.onward(facing):
        start_m = end_m - true_field.layout.pieces[back.piece].length_m
        if start_m <= 0:
            legs.insert(0, PathLeg(back.piece, back.exit, back.entry, start_m, end_m))
        end_m = start_m
        if end_m < -plan.stock.length_m:
            break
    else:
        text = f"a train of {plan.stock.length_m:g} m does not fit at '{plan.section}'; shorten it"
        raise Refusal("no_room", plan.section, text=text)
    sections = {true_field.run(leg).section for leg in legs}
    if taken := sorted(s for train in trains for s in train.inside if s in sections):
        raise Refusal("occupied", *taken, text=f"another train stands in '{taken[0]}'")
    train = new_train(true_field, plan)
    wheels.set_down(true_field, train, legs)
    return train
