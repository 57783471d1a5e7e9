"""Carries what still applies from a site's railway over to that of its next layout."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from interlocking.layout import crossing_parts
from interlocking.layout.model import Layout
from interlocking.logic.core import Core
from interlocking.logic.crossing.controller import CrossingController
from interlocking.logic.units import Unit, UnitNetwork
from interlocking.simulator.field.field import Field
from interlocking.simulator.trains import wheels
from interlocking.simulator.trains.railway import Railway
from interlocking.simulator.trains.state import Train

# Units whose state speaks only of their own element.
_SELF_CONTAINED_LOGIC = ("supply", "detection", "section", "point", "derailer")
_SELF_CONTAINED_DEVICES = ("supply", "detection", "point", "signal")


def hand_over(old_core: Core, old_field: Field, core: Core, field: Field) -> None:
    """Gives a new core and field, before their first start, the blocks, failures, faults, point
    positions, consents and trains of the elements that both layouts have. No route is kept."""
    core.now_ms = field.now_ms = old_field.now_ms
    _hand_over_logic(old_core, core)
    throw_s = field.layout.settings.throw_s
    for _, new in _pairs(old_field, field):
        if new.kind in _SELF_CONTAINED_DEVICES:
            _copy(old_field, field, new)
        if new.kind == "point" and throw_s != old_field.layout.settings.throw_s:
            new.state.throw_ms = round(throw_s * 1000)
        elif new.kind == "cabinet":
            _hand_over_cabinet(old_field, field, new.name)
    _hand_over_trains(old_field.unit("railway", ""), field.unit("railway", ""))


def open_faults(core: Core) -> Iterator[tuple[str | None, str, str | None]]:
    """The element, code and ref of each."""
    for unit in core.units.values():
        for key in unit.status.faults:
            code, _, ref = key.partition("/")
            yield unit.name or None, code, ref or None


def _pairs(old: Core | Field, new: Core | Field) -> Iterator[tuple[Any, Any]]:
    before, now = old.layout.elements, new.layout.elements
    for key, unit in new.units.items():
        if key in old.units and before.get(unit.name) == now.get(unit.name):
            yield old.units[key], unit


def _copy(old: UnitNetwork[Any], new: UnitNetwork[Any], unit: Unit[Any]) -> None:
    unit.state = deepcopy(old.units[unit.key].state)
    for (key, timer), due_ms in old.timers.items():
        if key == unit.key:
            unit.start_timer(timer, due_ms - new.now_ms)


def _is_unchanged(before: Layout, now: Layout, kind: str, name: str) -> bool:
    if kind == "group":
        return before.local_groups[name] == now.local_groups[name]
    if kind == "line":
        return before.lines[name] == now.lines[name]
    return kind == "block_section" and before.lines == now.lines and before.pieces == now.pieces


def _hand_over_logic(old_core: Core, core: Core) -> None:
    before, now = old_core.layout, core.layout
    for old, new in _pairs(old_core, core):
        new.status.blocked = old.status.blocked
        if new.kind in _SELF_CONTAINED_LOGIC or _is_unchanged(before, now, new.kind, new.name):
            _copy(old_core, core, new)
            new.status.faults = dict(old.status.faults)
        elif new.kind == "signal" and old.spec.kind == new.spec.kind:
            guard = old_core.units.get(f"signal_guard:{new.name}")
            held = guard is not None and guard.state.holding
            new.state.halted = guard.state.halted_before if guard and held else old.state.halted
            new.state.failed = list(old.state.failed)
            faults = old.status.faults.items()
            new.status.faults = {key: each for key, each in faults if key != "passed_at_stop"}
        elif new.kind == "crossing":
            _hand_over_crossing(old, new)
        elif new.kind == "route_setter":
            new.state.on = old.state.on
    for section in core.sections.values():
        section.state.holds, section.state.locks, section.state.threatened_by = {}, [], []
        if section.state.train is not None:
            was = old_core.describer.state.trains[section.state.train]
            core.describer.state.trains[section.state.train] = [s for s in was if s in now.sections]
    groups = (name for name in now.local_groups if core.unit("group", name).state.local)
    local = {point for name in groups for point in now.local_groups[name].points}
    for name, point in core.points.items():
        point.state.holds, point.state.locks, point.state.wanted = {}, [], None
        point.state.local = name in local


def _hand_over_crossing(old: CrossingController, new: CrossingController) -> None:
    was, state = old.state, new.state
    for name in ("commanded", "heater_switch", "health", "sounding", "contacts", "unrepaired"):
        setattr(state, name, deepcopy(getattr(was, name)))
    # A warning that has begun goes on, or its train would get a shorter one.
    state.phase, state.wanted, state.on_since_ms = was.phase, was.wanted, was.on_since_ms
    if (due_ms := old.timer_due_ms("pre-ring")) is not None:
        new.start_timer("pre-ring", due_ms - new.now_ms)
    state.keeper_closed = was.keeper_closed and new.spec.kind == old.spec.kind
    # The refs that a fault may still have. The field's first report clears what has ended.
    refs = {"", *crossing_parts.loads(new.spec), *crossing_parts.modules(new.spec)}
    refs |= {f"{pair.name} pair{end}" for pair in new.pairs for end in ("", " up", " down")}
    for name, track in new.tracks.items():
        if name not in old.tracks:
            continue
        track.state.barred = old.tracks[name].state.barred
        barred = {side.sections[0] for side in old.tracks[name].sides if side.state.barred}
        for side in track.sides:
            side.state.barred = side.sections[0] in barred
        refs |= {name, *(f"{name} {side.sections[0]}" for side in track.sides)}
        if track.spec.sections == old.tracks[name].spec.sections:
            track.state.movement = deepcopy(old.tracks[name].state.movement)
            track.state.on_road = old.tracks[name].state.on_road
    new.status.faults = {
        key: severity
        for key, severity in old.status.faults.items()
        if key.partition("/")[2] in refs and not key.startswith("switched_off_by_timer")
    }
    state.unrepaired = [key for key in state.unrepaired if key in new.status.faults]


def _hand_over_cabinet(old_field: Field, field: Field, name: str) -> None:
    cabinet, drives = field.unit("cabinet", name), field.unit("crossing", name)
    amps = cabinet.state.amps
    _copy(old_field, field, cabinet)
    parts = {"", *cabinet.loads, *crossing_parts.modules(cabinet.spec)}
    state = cabinet.state
    state.failed = [each for each in state.failed if each.partition("/")[2] in parts]
    state.untested = [load for load in state.untested if load in parts]
    if cabinet.spec.lamps != old_field.layout.crossings[name].lamps:
        state.amps = amps
    old_drives, fresh = old_field.unit("crossing", name), drives.state
    if old_drives.spec.barriers.pairs == drives.spec.barriers.pairs:
        _copy(old_field, field, drives)
        if old_drives.spec.barriers != drives.spec.barriers:
            drives.state.lowering_ms, drives.state.raising_ms = fresh.lowering_ms, fresh.raising_ms
    else:
        for barrier in fresh.booms.keys() & old_drives.state.booms.keys():
            fresh.booms[barrier].stuck = old_drives.state.booms[barrier].stuck


def _hand_over_trains(old: Railway, new: Railway) -> None:
    """A train whose track has changed is taken off. What is left of that track stays occupied."""
    layout = new.field.layout
    for number, train in deepcopy(old.state.trains).items():
        if _has_same_track(old, new, train):
            _look_afresh(new, train, bool(old.field.layout.signals.keys() - layout.signals.keys()))
            new.state.trains[number] = train
            continue
        for section in train.inside.keys() & layout.sections.keys():
            detector = wheels.detector(new.true_field, section)
            detector.remove_axles(train.inside[section])
            detector.do_occupy()
    for name in layout.sections:
        detector = wheels.detector(new.true_field, name)
        was = old.field.layout.sections.get(name)
        if was is not None and was.detection != layout.sections[name].detection:
            detector.state.count.axles = 0 if detector.circuit else detector.state.axles
    same_track = old.field.layout.pieces == layout.pieces
    new.state.waiting = list(old.state.waiting) if same_track else []
    new.state.started, new.state.arrived = old.state.started, old.state.arrived
    new.start_timer("entry", 0)
    new.alert_drivers()


def _has_same_track(old: Railway, new: Railway, train: Train) -> bool:
    before, now = old.field.layout.pieces, new.field.layout.pieces
    return all(
        before[leg.piece] == now.get(leg.piece)
        and old.true_field.run(leg).joints == new.true_field.run(leg).joints
        for leg in train.legs
    )


def _look_afresh(railway: Railway, train: Train, has_lost_signals: bool) -> None:
    """Has a driver forget what the new layout may no longer have."""
    layout, leg = railway.field.layout, train.legs[-1]
    head_m = train.stretch.position_m(railway.now_ms / 1000)
    features = railway.true_field.run(leg).features
    train.next_mark = sum(leg.start_m + feature.offset_m < head_m for feature in features)
    train.sighted, train.waits_for = {}, None
    if has_lost_signals:
        train.passed = train.expects = None
    train.stops = [stop for stop in train.stops if stop.section in layout.sections]
