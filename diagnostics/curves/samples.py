"""Reads a `curve.recorded` event into arrays, and smooths them."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Samples closer than this may be a raw waveform, so they are averaged over a period of the mains.
_FINEST_S, _MAINS_PERIOD_S = 0.008, 0.02
_COARSEST_MS = 1000
_MOST_SAMPLES = 3000
_MOST_CHANNELS = 12
_GREATEST_VALUE = 1e12
_MULTIPLES = {"kw": (1e3, "W"), "w": (1.0, "W"), "ma": (1e-3, "A"), "a": (1.0, "A")}
# These say nothing of the motor's load: voltages, the blades' position, temperatures.
_OTHER_UNITS = ("v", "mv", "kv", "mm", "cm", "m", "hz", "°c", "c", "°", "deg", "s", "ms")
_OTHER_NAMES = re.compile(r"[uv][ _]?[abc123]{0,2}|.*volt.*|pf|cos.*|t|time", re.IGNORECASE)
_CURRENT_NAMES = re.compile(r"(i|l|il|phase)?[ _]?[abc123]|.*current.*", re.IGNORECASE)


class _RecordedChannel(msgspec.Struct):
    values: list[float | None]
    unit: str | None = None


class _RecordedCurve(msgspec.Struct):
    interval_ms: float
    channels: dict[str, _RecordedChannel]


class Curve(NamedTuple):
    """The channels that show a motor's load, all of one length, without their sign."""

    step_s: float
    channels: dict[str, Array]
    units: dict[str, str]

    @property
    def currents(self) -> list[str]:
        return [
            name
            for name, unit in self.units.items()
            if unit == "A" or (not unit and _CURRENT_NAMES.fullmatch(name))
        ]


def read_curve(data: Mapping[str, Any]) -> Curve | None:
    """None if the data is not in the form of a curve, or has no channel of the motor's load."""
    try:
        recorded = msgspec.convert(data, _RecordedCurve, strict=False)
    except msgspec.ValidationError:
        return None
    loads = [
        (name, channel)
        for name, channel in sorted(recorded.channels.items())
        if _is_load(name, channel)
    ][:_MOST_CHANNELS]
    if not loads or not 0.001 <= recorded.interval_ms <= _COARSEST_MS:
        return None
    step_s, length = recorded.interval_ms / 1000, max(len(each.values) for _, each in loads)
    merged = round(_MAINS_PERIOD_S / step_s) if step_s < _FINEST_S else 1
    merged = max(merged, math.ceil(length / _MOST_SAMPLES))
    channels, units = {}, {}
    for name, channel in loads:
        unit = (channel.unit or "").strip()
        factor, units[name] = _MULTIPLES.get(unit.lower(), (1.0, unit))
        values = np.abs(np.array(channel.values, dtype=float))
        if (known := values < _GREATEST_VALUE).sum() == 0:
            return None
        if not known.all():
            values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
        # Recorders leave out the zeros after a channel's end.
        padded = np.zeros(length)
        padded[: len(values)] = values * factor
        if merged > 1:
            starts = np.arange(0, length, merged)
            padded = np.add.reduceat(padded, starts) / np.minimum(length - starts, merged)
        channels[name] = padded
    return Curve(step_s * merged, channels, units)


def _is_load(name: str, channel: _RecordedChannel) -> bool:
    unit = (channel.unit or "").strip().lower()
    is_other = unit in _OTHER_UNITS if unit else _OTHER_NAMES.fullmatch(name)
    return not is_other and any(each is not None for each in channel.values)


def middle(values: Array) -> float:
    """The median, or 0 of nothing. numpy's own takes ten times as long on arrays this short."""
    if not len(values):
        return 0.0
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def windows(values: Array, reach: int) -> Array:
    """A row for each value, with its neighbours on both sides. The ends are repeated."""
    places = np.arange(len(values))[:, None] + np.arange(-reach, reach + 1)
    return values.take(places, mode="clip")


def moving_mean(values: Array, reach: int) -> Array:
    """Beyond the ends it takes zeros, so it suits differences from something."""
    width = 2 * reach + 1
    return np.convolve(values, np.full(width, 1 / width))[reach : reach + len(values)]


def moving_median(values: Array, reach: int) -> Array:
    return np.sort(windows(values, reach))[:, reach]
