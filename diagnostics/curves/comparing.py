"""Says whether a throw is like its reference, and names the shape of what is not."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from diagnostics.condition import quantities
from diagnostics.curves import shapes
from diagnostics.curves.phases import Timing, lead_of, phase_at, phase_spans
from diagnostics.curves.reference import (
    LASTING_S,
    PLACES,
    ChannelMeasures,
    ChannelReference,
    Measures,
    Reference,
    Usual,
    measure,
)
from diagnostics.curves.samples import Array, Curve, middle
from diagnostics.curves.shapes import Deviation, Verdict

# The least changes that are worth a visit, as shares of the usual value.
_LONGER, _SHORTER, _LEVEL, _INRUSH, _TAIL_LEVEL, _TAIL_LENGTH = 0.1, 0.12, 0.1, 0.35, 0.25, 0.35
# Below this share of its level a channel carries nothing.
_DEAD = 0.15
# So many separate excursions are ripple.
_RIPPLES = 5


class Comparison(NamedTuple):
    verdict: Verdict
    reference: Reference
    timing: Timing


def compare(curve: Curve, references: Sequence[Reference]) -> Comparison | None:
    """A throw against the reference that suits it best. None if none has its channels."""
    found = []
    for reference in references:
        if measures := measure(curve, reference):
            deviations = list(_deviations(curve, measures, reference))
            unlikeness = sum(min(max(each.score, 0), 10) ** 2 for each in deviations)
            verdict = Verdict(_noted(deviations), _figures(curve, measures.timing, reference))
            rank = verdict.abnormality is not None, unlikeness
            found.append((rank, Comparison(verdict, reference, measures.timing)))
    return min(found, key=lambda each: each[0])[1] if found else None


def _noted(deviations: Sequence[Deviation]) -> tuple[Deviation, ...]:
    """The worst of each shape. Of the level, one of the whole throw goes before one of a phase."""
    worst: dict[str, Deviation] = {}
    noted = [each for each in deviations if each.score >= shapes.NOTED]
    for each in sorted(noted, key=lambda each: (each.score >= 1, each.is_shift, each.score)):
        figures = (float(f"{value:.4g}") for value in (each.value, each.usual))
        score = int(min(each.score, 99) * 100) / 100
        worst[each.shape] = Deviation(
            each.shape, score, next(figures), next(figures), each.unit, each.channel, each.phase
        )
    return tuple(worst[shape] for shape in shapes.SHAPES if shape in worst)


def _deviations(curve: Curve, measures: Measures, reference: Reference) -> Iterator[Deviation]:
    dead = list(_dead_channels(curve, measures, reference))
    yield from dead
    if any(each.shape == shapes.NO_CURRENT for each in dead):
        return
    length = _length(curve, measures, reference)
    yield length
    if length.score >= 1 and length.shape in shapes.SERIOUS:
        # What is left of such a throw cannot be laid over the reference.
        return
    is_aligned = length.score < 1
    for name, own in measures.channels.items():
        if all(each.channel != name for each in dead):
            known = reference.channels[name]
            yield from _levels(name, own, known)
            if is_aligned and abs(_score(own.gain, known.usual["gain"], _LEVEL)) < 1:
                yield from _course(name, own, known, curve.step_s)
            if reference.outline.tail_s:
                yield from _tail(name, own, known)
    usual = reference.tail_s
    least_s = max(_TAIL_LENGTH * usual.mean, 0.3, 3 * curve.step_s)
    score = abs(_score(measures.timing.tail_s, usual, least_s))
    yield Deviation(
        shapes.WRONG_TAIL, score, measures.timing.tail_s, usual.mean, "s", phase=shapes.TAIL
    )


def _score(value: float, usual: Usual, least: float) -> float:
    """How far a value is above the usual one, in tolerances."""
    return (value - usual.mean) / max(usual.scatter, least)


def _dead_channels(curve: Curve, measures: Measures, reference: Reference) -> Iterator[Deviation]:
    known = {name: each for name, each in reference.channels.items() if name in curve.channels}
    peaks = {name: float(np.sort(curve.channels[name])[-3:][0]) for name in known}
    dead = [name for name in known if peaks[name] < _DEAD * known[name].level]
    shape = shapes.NO_CURRENT if len(dead) == len(known) else shapes.MISSING_PHASE
    for name in dead:
        yield Deviation(shape, 10, peaks[name], known[name].level, known[name].unit, name)
    phases = {name: own for name, own in measures.channels.items() if name in curve.currents}
    if len(phases) > 1:
        # One phase may also drop out on the way, while the others go on.
        shares = np.array([own.values / known[name].level for name, own in phases.items()])
        gone = (shares < _DEAD) & (shares.max(0) > 0.5)
        for (name, own), at in zip(phases.items(), gone, strict=True):
            is_unusual = own.gain < _DEAD or own.lasting > 1
            if at.sum() * curve.step_s >= LASTING_S and is_unusual and name not in dead:
                level, unit = known[name].level, known[name].unit
                yield Deviation(shapes.MISSING_PHASE, 10, middle(own.values[at]), level, unit, name)


def _length(curve: Curve, measures: Measures, reference: Reference) -> Deviation:
    timing, usual = measures.timing, reference.motor_s
    least = _LONGER if timing.motor_s > usual.mean else _SHORTER
    score = _score(timing.motor_s, usual, max(least * usual.mean, 2 * curve.step_s))
    shape = shapes.SLOW if score > 0 else shapes.CUT_SHORT
    if not measures.channels:
        shape, score = shapes.CUT_SHORT, -10
    elif score >= 1:
        # A jammed machine pushes against its clutch until it is cut off, and proves no detection.
        has_tail = timing.tail_s > reference.outline.tail_s / 3
        lost_tail = bool(reference.outline.tail_s) and not has_tail
        if lost_tail or _strain(measures, reference) > 1.25:
            shape = shapes.STALLED
    return Deviation(shape, abs(score), timing.motor_s, usual.mean, "s")


def _strain(measures: Measures, reference: Reference) -> float:
    """The load at the end of a throw against that at its start, where 1 is the usual."""
    name = next(each for each in reference.outline.lead if each in measures.channels)
    own, centre = measures.channels[name], reference.channels[name].band.centre
    start = middle(own.values[own.places < 0.1]) / max(middle(centre[PLACES < 0.1]), 1e-9)
    end = middle(own.values[own.places > 0.85]) / max(middle(centre[PLACES > 0.85]), 1e-9)
    return end / start if start else 1.0


def _levels(name: str, own: ChannelMeasures, known: ChannelReference) -> Iterator[Deviation]:
    usual = known.usual["gain"]
    score = _score(own.gain, usual, _LEVEL)
    level = known.level
    yield Deviation(_way(score), abs(score), own.gain * level, usual.mean * level, known.unit, name)
    usual = known.usual["inrush"]
    # The peak is so brief that its height depends on when the samples fall.
    score = _score(own.inrush, usual, _INRUSH * usual.mean)
    if abs(own.gain - 1) < _LEVEL:
        peak, usual_peak = own.inrush * own.gain * level, usual.mean * level
        yield Deviation(_way(score), abs(score), peak, usual_peak, known.unit, name, shapes.INRUSH)


def _course(
    name: str, own: ChannelMeasures, known: ChannelReference, step_s: float
) -> Iterator[Deviation]:
    """What is wrong with the curve's course between the inrush and the motor's stop."""
    usual = known.usual["ripple"]
    ripple = _score(own.ripple, usual, max(0.7 * usual.mean, 0.015, 0.6 * known.resolution))
    brief, lasting = (
        value / max(1, usual.mean + usual.scatter)
        for value, usual in (
            (own.brief, known.usual["brief"]),
            (own.lasting, known.usual["lasting"]),
        )
    )
    score = max(ripple, brief, lasting)
    if score < shapes.NOTED:
        return
    worst = int(np.abs(own.excess).argmax())
    count, longest = _excursions(own.excess)
    if count >= _RIPPLES or max(brief, lasting) < min(ripple, 1) / 2:
        figures = own.ripple * known.level, known.usual["ripple"].mean * known.level
        phase = phase_at(middle(own.places[np.abs(own.excess) >= abs(own.excess[worst]) / 2]))
        yield Deviation(shapes.RIPPLE, score, *figures, known.unit, name, phase)
        return
    if longest * step_s <= LASTING_S:
        shape = shapes.SPIKE if own.excess[worst] > 0 else shapes.DIP
    else:
        worst = int(np.abs(own.lasting_excess).argmax())
        shape = _way(own.lasting_excess[worst])
    place = float(own.places[worst])
    expected = float(np.interp(place, PLACES, known.band.centre))
    value = float(own.values[worst])
    yield Deviation(shape, score, value, expected, known.unit, name, phase_at(place))


def _excursions(excess: Array) -> tuple[int, int]:
    """How often the curve goes at least half as far out as at its worst, and for how long."""
    out = np.abs(excess) >= np.abs(excess).max() / 2
    edges = np.flatnonzero(np.diff(np.concatenate([[False], out, [False]])))
    starts, ends = edges[::2], edges[1::2]
    is_one_sided = abs(excess[out].sum()) > 0.9 * np.abs(excess[out]).sum()
    if is_one_sided and out.sum() > 0.6 * (ends[-1] - starts[0]):
        # Noise on a lasting rise cuts it into pieces.
        return 1, int(ends[-1] - starts[0])
    turns = int((np.diff(np.sign(excess[out])) != 0).sum())
    return max(len(starts), turns), int((ends - starts).max())


def tail_tolerance(usual: Usual) -> float:
    return max(usual.scatter, _TAIL_LEVEL * usual.mean, 0.06)


def _tail(name: str, own: ChannelMeasures, known: ChannelReference) -> Iterator[Deviation]:
    usual, scale = known.usual["tail"], own.gain * known.level
    score = abs(own.tail - usual.mean) / tail_tolerance(usual)
    figures = own.tail * scale, usual.mean * known.level
    yield Deviation(shapes.WRONG_TAIL, score, *figures, known.unit, name, shapes.TAIL)
    usual = known.usual["tail_ripple"]
    ripple = _score(own.tail_ripple, usual, max(1.5 * usual.mean, 0.03, 0.6 * known.resolution))
    if score < 1:
        figures = own.tail_ripple * scale, usual.mean * known.level
        yield Deviation(shapes.RIPPLE, ripple, *figures, known.unit, name, shapes.TAIL)


def _way(score: float) -> str:
    return shapes.HIGH_CURRENT if score > 0 else shapes.LOW_CURRENT


def _figures(curve: Curve, timing: Timing, reference: Reference) -> dict[str, tuple[float, str]]:
    outline = reference.outline
    lead = lead_of(curve, outline.lead)
    assert lead is not None
    unit = next(curve.units[name] for name in outline.lead if name in curve.units)
    figures = {quantities.MOTOR_TIME: (round(timing.motor_s, 2), "s")}
    for phase, (from_s, to_s) in phase_spans(timing, outline).items():
        own = lead[round(from_s / curve.step_s) : round(to_s / curve.step_s) + 1]
        value = float(own.max()) if phase == shapes.INRUSH else middle(own)
        figures[quantities.PHASE_LEVELS[phase]] = (float(f"{value:.4g}"), unit)
    return figures
