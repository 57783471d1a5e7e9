"""The single failures and emergency commands that are tried on a movement."""

from collections.abc import Iterator
from itertools import product
from typing import Literal, NamedTuple

from interlocking.checking.explorer.recovery import Action
from interlocking.checking.failures.movements import Movement
from interlocking.layout.model import Layout
from interlocking.layout.pieces import End, lie_toward
from interlocking.logic.assembly import COMMANDS
from interlocking.logic.verbs import Verb
from interlocking.simulator.field.field import Field
from interlocking.simulator.trains.true_field import open_end

# Besides every counted command. Each of these, too, takes a protection away or overrules one.
_UNCOUNTED = ("cancel-route", "bar-track", "open-local", "give-local", "block")
_PASSING_MS = 8000  # longer than a track circuit's clear takes to count
_RESET_MS = 2000
_BRIEF_LOSS_S, _LOSS_NEAR_ROAD_S, _LONG_LOSS_S = "4.9", "25", "900"
_FLANK_PIECES = 12
ANOTHER_TRAIN = "another train enters"


class Disturbance(NamedTuple):
    """One thing that goes wrong, as steps with their delays.

    A `lasting` one stays until the repairs. `needs` says where it is possible: with a train in the
    element, or once the first train has passed its signal.
    """

    element: str
    name: str
    steps: tuple[tuple[int, Action], ...]
    kind: Literal["failure", "command", "vehicle"] = "failure"
    lasting: bool = False
    needs: Literal["nothing", "train_inside", "train_alone_inside", "train_signalled"] = "nothing"


def _at_once(*actions: Action) -> tuple[tuple[int, Action], ...]:
    return tuple((0, action) for action in actions)


def disturbances(field: Field, movement: Movement) -> Iterator[Disturbance]:
    """What is tried on a movement.

    Length changes only what detection sees and when locks go, so a long train is spared the rest.
    """
    layout = field.layout
    for element in sorted(movement.elements):
        kind = layout.elements[element]
        if kind == "section":
            yield from _of_section(layout, movement, element)
        elif not movement.is_long:
            for what in field.failures(element):
                yield Disturbance(element, what, _at_once(("fail", element, what)), lasting=True)
            if kind == "crossing":
                yield from _of_crossing(layout, element)
        for verb in COMMANDS.values():
            if kind in verb.kinds and (verb.counted or verb.name in _UNCOUNTED):
                yield from _commands(layout, movement, verb, element)
    if not movement.is_long and movement.kind != "side_by_side":
        yield Disturbance("", "power cut of 1.9 s", _at_once(("power-cut", "1.9")))
        yield Disturbance("", "power cut of 20 s", _at_once(("power-cut", "20")))
        yield Disturbance("", "restart of the computer", _at_once(("restart",)))
    yield from _of_vehicles(layout, movement)


def _of_section(layout: Layout, movement: Movement, name: str) -> Iterator[Disturbance]:
    passing = ((0, ("occupy", name)), (_PASSING_MS, ("clear", name)))
    yield Disturbance(name, "falsely occupied for 8 s", passing)
    if layout.sections[name].detection == "axle_counter":
        yield from _of_axle_counter(layout, movement, name)
    else:
        yield from _of_track_circuit(layout, movement, name)


def _of_axle_counter(layout: Layout, movement: Movement, name: str) -> Iterator[Disturbance]:
    miscount, reset = (0, ("fail", name, "miscount")), (_RESET_MS, ("reset-section", name))
    yield Disturbance(name, "sensor", _at_once(("fail", name, "sensor")), lasting=True)
    yield Disturbance(name, "miscount, then reset", (miscount, reset))
    beside = set(map(layout.track.section_beyond, layout.track.ends_of(name)))
    for other in sorted(movement.elements.intersection(beside)):
        if layout.sections[other].detection == "axle_counter":
            both = (miscount, (0, ("fail", other, "miscount")), reset)
            yield Disturbance(name, f"miscount shared with {other}, then reset", both)


def _of_track_circuit(layout: Layout, movement: Movement, name: str) -> Iterator[Disturbance]:
    yield Disturbance(name, "supply", _at_once(("fail", name, "supply")), lasting=True)
    wet = ((0, ("fail", name, "ballast")), (_PASSING_MS, ("repair", name, "ballast")))
    yield Disturbance(name, "ballast for 8 s", wet)
    brief = ("lose-shunt", name, _BRIEF_LOSS_S)
    yield Disturbance(name, "loses its train for 4.9 s", _at_once(brief), needs="train_inside")
    for plan in movement.routes:
        if name in plan.approach:
            steps = _at_once(brief, ("release-route", plan.start))
            what = f"loses its train for 4.9 s, and release-route {plan.start}"
            yield Disturbance(name, what, steps, needs="train_inside")
    tracks = (track for crossing in layout.crossings.values() for track in crossing.tracks.values())
    if any(name in side.sections for track in tracks for side in track.sides):
        steps = _at_once(("lose-shunt", name, _LOSS_NEAR_ROAD_S))
        yield Disturbance(name, "loses its train for 25 s", steps, needs="train_alone_inside")
    if any(name in line.sections for line in layout.lines.values()):
        steps = _at_once(("lose-shunt", name, _LONG_LOSS_S))
        yield Disturbance(name, "loses its train for good", steps, needs="train_alone_inside")


def _of_crossing(layout: Layout, name: str) -> Iterator[Disturbance]:
    for output in ("on", "off"):
        steps = _at_once(("fail", name, "channel", "A", output))
        yield Disturbance(name, f"channel stuck {output}", steps, lasting=True)
    if layout.crossings[name].barriers.obstacle_detector != "none":
        yield Disturbance(name, "obstacle", _at_once(("obstacle", name, "on")), lasting=True)


def _commands(layout: Layout, movement: Movement, verb: Verb, name: str) -> Iterator[Disturbance]:
    if movement.is_long and verb.name not in ("release-route", "force-throw"):
        return
    choices: list[tuple[str, ...]] = []
    for arg in verb.args:
        if arg.name == "position":
            choices.append(("on", "off") if name in layout.derailers else ("normal", "reverse"))
        elif arg.name == "track" and name in layout.crossings:
            choices.append(tuple(layout.crossings[name].tracks))
        elif not arg.optional:
            choices.append(arg.choices)
    for args in product(*choices):
        steps = _at_once((verb.name, name, *args))
        lasting = verb.name == "block"
        yield Disturbance(name, " ".join((verb.name, *args)), steps, "command", lasting)


def _of_vehicles(layout: Layout, movement: Movement) -> Iterator[Disturbance]:
    if movement.kind == "open_line":
        for section in sorted(movement.elements & layout.sections.keys()):
            if open_end(layout, section) is not None:
                steps = _at_once(("train", "3", section))
                yield Disturbance(section, ANOTHER_TRAIN, steps, "vehicle")
        return
    plan = movement.routes[0]
    if movement.kind in ("route", "side_by_side") and plan.end_signal and plan.overlaps:
        metres = layout.signals[plan.end_signal].overlap_m or layout.settings.overlap_m
        steps = _at_once(("overrun-train", "1", f"{max(metres - 1, 0.5):g}"))
        yield Disturbance(plan.end_signal, "overrun", steps, "vehicle", needs="train_signalled")
    if movement.kind not in ("call_on", "line") and movement.routes[-1].kind != "shunt":
        plan = movement.routes[-1]
        yield from _wagons(
            layout, {*plan.sections, *(s for o in plan.overlaps for s in o.sections)}
        )


def _wagons(layout: Layout, sections: set[str]) -> Iterator[Disturbance]:
    """A wagon that rolls toward these sections from behind each derailer or point on their flanks.

    The flanks are found from the track, not from the table that is under test. Each wagon follows
    an attempt to throw its derailer or point.
    """
    track = layout.track
    ends = (end for name in sorted(sections) for end in track.ends_of(name))
    pending = [(end, 0) for end in ends if layout.pieces[end.piece].kind != "plain"]
    for left, depth in pending:
        entered = track.beyond(left)
        if not isinstance(entered, End) or track.section_at(entered) in sections:
            continue
        if derailer := track.derailers_at.get(left):
            yield from _wagon(layout, left, (derailer, "off"))
        elif entered in track.signals_at or depth > _FLANK_PIECES:
            continue  # no signal stops a wagon
        elif lie := lie_toward(entered.piece, layout.pieces[entered.piece], entered.port):
            yield from _wagon(layout, track.passages(entered)[0].left, lie)
        else:
            pending += [(passage.left, depth + 1) for passage in track.passages(entered)]


def _wagon(layout: Layout, toward: End, lie: tuple[str, str]) -> Iterator[Disturbance]:
    start, ahead = layout.track.section_beyond(toward), layout.track.section_at(toward)
    if start is not None and start != ahead:
        steps = _at_once(("throw", *lie), ("wagon", "9", start, f"toward={ahead}"))
        yield Disturbance(lie[0], f"a wagon rolls from {start}", steps, "vehicle")
