"""Learns what a machine's throws are like, and measures one throw against that.

Time is stretched so that the motor stops at the same place in every throw, and the level is scaled.
How long and how high a throw is are thus measured apart from its shape.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from diagnostics.curves.phases import Outline, Timing, lead_of, learn_outline, time_throw
from diagnostics.curves.samples import Array, Curve, middle, moving_mean, windows
from diagnostics.curves.shapes import FEWEST_THROWS

# The places at which a reference is kept, from the end of the inrush until the motor stops.
PLACES = np.linspace(0, 1, 120)
# A step in the curve may come this many places early or late.
_SLACK = 4
# The band's least half-width as a share of the level: for one sample, and for a lasting change.
_LEAST_BRIEF, _LEAST_LASTING = 0.2, 0.09
# Recorders have their glitches, so a sample that is out alone must be out further.
_LEAST_ALONE = 0.3
LASTING_S = 0.4
_RIPPLE_S = 1.2
# A tolerance in standard deviations, if these were known exactly.
_DEVIATIONS = 3.8
_SIGMAS_PER_MEDIAN_DEVIATION = 1.4826
# Up to this share of the throws that it learns from may be faulty.
_MOST_STRAYS = 0.25


class Usual(Struct, frozen=True, array_like=True):
    """A measure's mean over sound throws, and how far from that a sound one may be."""

    mean: float
    scatter: float


class Band(NamedTuple):
    """A channel's reference at each of the PLACES."""

    centre: Array
    low: Array
    high: Array
    brief: Array
    lasting: Array


class ChannelReference(Struct, dict=True):
    unit: str
    level: float
    # The recorder's smallest step, as a share of the level. To flicker by that is no ripple.
    resolution: float
    centre: list[float]
    # How far outside the centre's own course a sample, and a mean over LASTING_S, may lie.
    brief: list[float]
    lasting: list[float]
    # By the names of ChannelMeasures' numbers.
    usual: dict[str, Usual] = {}

    @cached_property
    def band(self) -> Band:
        centre = np.array(self.centre)
        near = windows(centre, _SLACK)
        return Band(centre, near.min(1), near.max(1), np.array(self.brief), np.array(self.lasting))


class Reference(Struct):
    """One machine's sound throw in one direction."""

    outline: Outline
    channels: dict[str, ChannelReference]
    motor_s: Usual
    tail_s: Usual


class ChannelMeasures(NamedTuple):
    """One channel of a throw. Levels are shares of the reference's, after taking out the gain."""

    gain: float
    inrush: float
    tail: float
    ripple: float
    tail_ripple: float
    # The furthest that a sample, and a mean over LASTING_S, lie out, in half-widths of the band.
    brief: float
    lasting: float
    # For each sample after the inrush: its place, its value, and how far out it lies.
    places: Array
    values: Array
    excess: Array
    lasting_excess: Array


NUMBERS = ("gain", "inrush", "tail", "ripple", "tail_ripple", "brief", "lasting")


class Measures(NamedTuple):
    timing: Timing
    # Empty if the motor did not run for longer than its inrush.
    channels: dict[str, ChannelMeasures]


def learn_references(curves: Sequence[Curve], *, both_directions: bool) -> list[Reference]:
    """One reference, or none if too few curves are alike.

    Throws of unknown direction that fall into two clear groups give one for each.
    """
    layouts = Counter(tuple(curve.units.items()) for curve in curves)
    commonest = max(sorted(layouts), key=layouts.__getitem__, default=())
    curves = [curve for curve in curves if tuple(curve.units.items()) == commonest]
    if len(curves) < FEWEST_THROWS or (outline := learn_outline(curves)) is None:
        return []
    groups = _two_groups(curves, outline) if both_directions else None
    learnt = (_learn(group) for group in groups or [curves])
    return [each for each in learnt if each]


def measure(curve: Curve, reference: Reference) -> Measures | None:
    """None if the curve lacks the channels by which the reference is split."""
    known = reference.channels
    shared = {
        name: values
        for name, values in curve.channels.items()
        if name in known and known[name].unit == curve.units[name]
    }
    lead = lead_of(curve._replace(channels=shared), reference.outline.lead)
    if lead is None:
        return None
    step_s, outline = curve.step_s, reference.outline
    timing = time_throw(lead, step_s, outline)
    body, places = _body(timing, step_s, outline)
    if len(places) < 3:
        return Measures(timing, {})
    return Measures(
        timing,
        {
            name: _measure_channel(values, step_s, timing, body, places, known[name], outline)
            for name, values in shared.items()
        },
    )


def _body(timing: Timing, step_s: float, outline: Outline) -> tuple[slice, Array]:
    """The samples between the inrush and the motor's last moment, and their places."""
    running_s = timing.start_s + outline.inrush_s
    first = math.ceil(running_s / step_s - 0.01)
    last = max(math.floor((timing.stop_s - 0.12) / step_s), first)
    at_s = np.arange(first, last) * step_s
    return slice(first, last), (at_s - running_s) / max(timing.stop_s - running_s, step_s)


def _measure_channel(
    values: Array,
    step_s: float,
    timing: Timing,
    body: slice,
    places: Array,
    known: ChannelReference,
    outline: Outline,
) -> ChannelMeasures:
    own, level = values[body], known.level
    centre, low, high, brief, lasting = (np.interp(places, PLACES, each) for each in known.band)
    gain = max(middle(own / np.maximum(centre, 0.01 * level)), 1e-3)
    scaled = own / gain
    excess = scaled - np.minimum(np.maximum(scaled, low), high)
    lasting_excess = moving_mean(excess, round(LASTING_S / 2 / step_s))
    out, alone = np.abs(excess / brief), np.abs(excess) / np.maximum(brief, _LEAST_ALONE * level)
    off = scaled - centre
    # Where the reference itself has a step, a little lateness would look like ripple.
    rough = np.abs(off - moving_mean(off, max(round(0.25 / step_s), 1)))
    rough = np.minimum(rough, np.abs(excess) + 0.05 * level)
    # A tail that has gone is looked for where it should be.
    tail_s = timing.tail_s if timing.tail_s > outline.tail_s / 2 else outline.tail_s
    first, last = (round((timing.stop_s + tail_s * share) / step_s) for share in (0.25, 0.8))
    tail = values[first:last] / gain / level
    return ChannelMeasures(
        gain=gain,
        inrush=float(values[round(timing.start_s / step_s) : body.start + 1].max()) / gain / level,
        tail=middle(tail),
        ripple=float(moving_mean(rough, round(_RIPPLE_S / 2 / step_s)).max()) / level,
        tail_ripple=float(np.abs(tail - middle(tail)).mean()) if len(tail) else 0.0,
        brief=max(float(alone.max()), float(np.minimum(out[:-1], out[1:]).max())),
        lasting=float(np.abs(lasting_excess / lasting).max()),
        places=places,
        values=own,
        excess=excess,
        lasting_excess=lasting_excess,
    )


def _learn(curves: Sequence[Curve]) -> Reference | None:
    """Fit all, and again without the throws that this shows to be faulty."""
    if (fitted := _fit(curves)) is None:
        return None
    reference, strayness = fitted
    worst = np.argsort(-strayness, kind="stable")[: int(_MOST_STRAYS * len(curves))]
    strays = {int(index) for index in worst if strayness[index] > 1}
    sound = [each for index, each in enumerate(curves) if index not in strays]
    refitted = _fit(sound) if strays else None
    return refitted[0] if refitted else reference


def _fit(curves: Sequence[Curve]) -> tuple[Reference, Array] | None:
    """A reference, and how far each curve strays from the others: from 1 it is no sound one."""
    if (outline := learn_outline(curves)) is None:
        return None
    courses = _courses(curves, outline)
    channels = {
        name: _fit_band(courses[:, index], unit, [each.channels[name] for each in curves])
        for index, (name, unit) in enumerate(curves[0].units.items())
        # A channel that is not connected tells nothing.
        if np.median(courses[:, index]) > 0
    }
    if channels.keys().isdisjoint(outline.lead):
        return None
    reference = Reference(outline, channels, Usual(0, 0), Usual(0, 0))
    measured = [measure(curve, reference) for curve in curves]
    ran = [each for each in measured if each and each.channels]
    if len(ran) <= len(curves) / 2:
        return None
    for name, channel in channels.items():
        _widen(channel, [each.channels[name] for each in ran])
    ran = [each for curve in curves if (each := measure(curve, reference)) and each.channels]
    strays = []

    def usual(values: Sequence[float], least: float) -> Usual:
        found, strayness = _usual(np.array(values), least)
        strays.append(strayness)
        return found

    reference.motor_s = usual([each.timing.motor_s for each in ran], 0.08 * outline.motor_s)
    reference.tail_s = usual([each.timing.tail_s for each in ran], 0.3)
    for name, channel in channels.items():
        least = (0.08, 1.0, 0.06, 0.02, 0.03, 0.6, 0.6)
        channel.usual = {
            number: usual([getattr(each.channels[name], number) for each in ran], floor)
            for number, floor in zip(NUMBERS, least, strict=True)
        }
    strayness = np.full(len(curves), math.inf)
    strayness[[bool(each and each.channels) for each in measured]] = np.max(strays, axis=0)
    return reference, strayness


def _courses(curves: Sequence[Curve], outline: Outline) -> Array:
    """By curve and channel, the values at each of the PLACES."""
    courses = np.zeros((len(curves), len(curves[0].channels), len(PLACES)))
    for course, curve in zip(courses, curves, strict=True):
        lead = lead_of(curve, outline.lead)
        assert lead is not None
        body, places = _body(time_throw(lead, curve.step_s, outline), curve.step_s, outline)
        if len(places):
            course[:] = [np.interp(PLACES, places, each[body]) for each in curve.channels.values()]
    return courses


def _fit_band(courses: Array, unit: str, samples: Sequence[Array]) -> ChannelReference:
    levels = np.median(courses, axis=1)
    level = middle(levels[levels > 0])
    centre = np.median(courses[levels > 0] / levels[levels > 0, None], axis=0) * level
    brief, lasting = (np.full(len(PLACES), e * level) for e in (_LEAST_BRIEF, _LEAST_LASTING))
    steps = np.diff(np.unique(np.concatenate(samples)))
    resolution = min(float(steps.min(initial=level)) / level, 0.1) if len(steps) > 4 else 0.0
    stored = _stored(centre), _stored(brief), _stored(lasting)
    return ChannelReference(unit, level, resolution, *stored)


def _widen(channel: ChannelReference, measured: Sequence[ChannelMeasures]) -> None:
    """Widen the band where sound throws differ most, as they often do in unlocking and locking."""
    band, margin = channel.band, 1.15 * _margin(len(measured))
    nearest = [np.searchsorted(e.places, PLACES).clip(max=len(e.places) - 1) for e in measured]
    pairs = list(zip(measured, nearest, strict=True))

    def width(excesses: Sequence[Array], least: Array) -> list[float]:
        # The worst throw is left out, in case it is a faulty one.
        squares = np.sort([windows(each**2, _SLACK).mean(1) for each in excesses], axis=0)[:-1]
        return _stored(np.maximum(least, margin * np.sqrt(squares.mean(0))))

    channel.brief = width([each.excess[at] for each, at in pairs], band.brief)
    channel.lasting = width([each.lasting_excess[at] for each, at in pairs], band.lasting)
    del channel.band


def _usual(values: Array, least: float) -> tuple[Usual, Array]:
    """A measure's usual value, and how far each value strays by a yardstick that strays spare."""
    off = np.abs(values - middle(values))
    yardstick = max(5 * _SIGMAS_PER_MEDIAN_DEVIATION * middle(off), least)
    scatter = _margin(len(values)) * float(values.std(ddof=1))
    return Usual(float(values.mean()), scatter), off / yardstick


def _margin(throws: int) -> float:
    """A tolerance in measured standard deviations: the fewer the throws, the less is known.

    It is the first terms of Student's quantile, widened for the uncertainty of the mean.
    """
    z, freedom = _DEVIATIONS, throws - 1
    student = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3) / (96 * freedom**2)
    return student * math.sqrt(1 + 1 / throws)


def _two_groups(curves: Sequence[Curve], outline: Outline) -> list[list[Curve]] | None:
    """The curves in two groups, if a wide gap parts them and neither is small."""
    count = max(round((outline.motor_s + outline.tail_s) * 1.3 / 0.2), 1)
    rows = []
    for curve in curves:
        lead = lead_of(curve, outline.lead)
        assert lead is not None
        timing = time_throw(lead, curve.step_s, outline)
        at_s = np.arange(len(lead)) * curve.step_s
        asked = np.concatenate(
            [
                np.linspace(timing.start_s + outline.inrush_s, timing.stop_s - 0.2, count),
                np.full(count // 3, timing.stop_s + timing.tail_s / 2),
            ]
        )
        levels = [np.interp(asked, at_s, values) for values in curve.channels.values()]
        length = np.full(count, timing.motor_s)
        rows.append([*levels, length])
    parts = [np.array(part) for part in zip(*rows, strict=True)]
    table = np.hstack([part / (np.median(part) or 1) for part in parts])
    table -= table.mean(0)
    smallest = max(math.ceil(0.3 * len(curves)), 4)
    # Along the ways in which they differ most.
    for along in np.linalg.svd(table, full_matrices=False)[0].T[:3]:
        order = np.argsort(along, kind="stable")
        for cut in range(smallest, len(curves) - smallest + 1):
            one, other = along[order[:cut]], along[order[cut:]]
            if other[0] - one[-1] > 2 * (one.std() + other.std()) + 1e-6:
                groups = sorted([sorted(order[:cut]), sorted(order[cut:])])
                return [[curves[index] for index in group] for group in groups]
    return None


def _stored(values: Array) -> list[float]:
    return [float(f"{each:.5g}") for each in values]
