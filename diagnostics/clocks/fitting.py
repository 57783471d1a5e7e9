"""Draws straight lines through a clock's leads over time, with a new line after each step."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from diagnostics.clocks.matching import MOST_RATE, Times

_LEAST_POINTS = 4
_SMOOTHED_OVER = 7
# Two inputs never switch at quite the same moment, and no comparison can see that.
_LEAST_UNCERTAINTY_S = 0.05
# A line is bent, or broken, only for more than this.
_LEAST_BEND_S, _LEAST_STEP_S = 0.1, 0.3
_SHORTEST_FOR_DRIFT_S = 3600


class Line(NamedTuple):
    """A clock's lead from `first` to `last`, which are its own times."""

    first: float
    last: float
    # At `first`, and what it gains each second.
    lead_s: float
    rate: float
    # How far the line itself may be out, and how far nineteen leads in twenty lie from it.
    error_s: float
    scatter_s: float
    points: int

    @property
    def uncertainty_s(self) -> float:
        return max(self.error_s + self.scatter_s, _LEAST_UNCERTAINTY_S)

    def lead_at(self, time: float) -> float:
        return self.lead_s + self.rate * (time - self.first)


def fit_lines(times: Times, leads_s: Times) -> list[Line]:
    """As few lines as follow the leads to within their scatter. The times are in order."""
    if len(times) < _LEAST_POINTS:
        return []
    scatter_s = _scatter(leads_s)
    sound = abs(leads_s - _smoothed(leads_s)) <= np.maximum(
        max(5 * scatter_s, _LEAST_STEP_S), _drift_across(times)
    )
    times, leads_s = times[sound], leads_s[sound]
    steps = abs(np.diff(_smoothed(leads_s))) > max(
        5 * scatter_s, _LEAST_STEP_S
    ) + MOST_RATE * np.diff(times)
    bend_s = max(2 * scatter_s, _LEAST_BEND_S)
    parts: list[range] = []
    for start, stop in pairwise([0, *(np.flatnonzero(steps) + 1).tolist(), len(times)]):
        for part in _straight_parts(times, leads_s, range(start, stop), bend_s):
            joined = range(parts[-1].start, part.stop) if parts else None
            if (
                joined
                and parts[-1].stop == part.start
                and _is_straight(times[joined], leads_s[joined], bend_s)
            ):
                parts[-1] = joined
            else:
                parts.append(part)
    return [_line(times[part], leads_s[part]) for part in parts]


def step_between(earlier: Line, later: Line) -> float:
    """By how much the clock was set forward between two lines, or 0 if it only changed its pace."""
    ends = [later.lead_at(time) - earlier.lead_at(time) for time in (earlier.last, later.first)]
    doubt_s = max(earlier.uncertainty_s + later.uncertainty_s, _LEAST_STEP_S)
    return sum(ends) / 2 if min(ends) > doubt_s or max(ends) < -doubt_s else 0.0


def _scatter(leads_s: Times) -> float:
    """The standard deviation of a lead, from the differences between neighbours.

    Not by their median, which is 0 for a logger that writes whole seconds.
    """
    return float(np.quantile(abs(np.diff(leads_s)), 0.8, method="lower")) / 1.8


def _smoothed(values: Times) -> Times:
    padded = np.pad(values, _SMOOTHED_OVER // 2, mode="reflect")
    return np.asarray(np.median(sliding_window_view(padded, _SMOOTHED_OVER), axis=1))


def _drift_across(times: Times) -> Times:
    """What drift alone can put between a lead and the median of its neighbours."""
    padded = np.pad(times, _SMOOTHED_OVER // 2, mode="edge")
    return np.minimum(
        MOST_RATE / 10 * (padded[_SMOOTHED_OVER - 1 :] - padded[: 1 - _SMOOTHED_OVER]), 5
    )


def _straight_parts(times: Times, leads_s: Times, whole: range, bend_s: float) -> list[range]:
    found, waiting = [], [whole]
    while waiting:
        part = waiting.pop()
        if len(part) >= _LEAST_POINTS and _is_straight(times[part], leads_s[part], bend_s):
            found.append(part)
        elif len(part) >= 2 * _LEAST_POINTS:
            cut = _best_cut(times[part], leads_s[part])
            waiting += [part[cut:], part[:cut]]
    return found


def _is_straight(times: Times, leads_s: Times, bend_s: float) -> bool:
    line = _line(times, leads_s)
    left_s = _smoothed(leads_s - line.lead_s - line.rate * (times - line.first))
    # Of very many medians, some stray far by chance.
    return bool(abs(left_s).max() <= bend_s * max(1, np.log10(len(times)) / 2))


def _best_cut(times: Times, leads_s: Times) -> int:
    """Where two lines leave the least sum of squares."""

    def squares(x: Times, y: Times) -> Times:
        x, y, n = x - x[0], y - y[0], np.arange(1, len(x) + 1)
        sx, sy = x.cumsum(), y.cumsum()
        xx, xy = (x * x).cumsum() - sx * sx / n, (x * y).cumsum() - sx * sy / n
        return np.asarray((y * y).cumsum() - sy * sy / n - xy * xy / np.maximum(xx, 1e-9))

    cuts = np.arange(_LEAST_POINTS, len(times) - _LEAST_POINTS + 1)
    before, after = squares(times, leads_s), squares(times[::-1], leads_s[::-1])[::-1]
    return int(cuts[(before[cuts - 1] + after[cuts]).argmin()])


def _line(times: Times, leads_s: Times) -> Line:
    x, y, count = times - times.mean(), leads_s - leads_s.mean(), len(times)
    spread = max(float(x @ x), 1e-9)
    rate = float(x @ y) / spread
    deviation_s = float(np.sqrt(((y - rate * x) ** 2).sum() / (count - 2)))
    is_drifting = (
        x[-1] - x[0] >= _SHORTEST_FOR_DRIFT_S and abs(rate) > 3 * deviation_s / spread**0.5
    )
    rate = rate if is_drifting else 0.0
    error_s = deviation_s * np.sqrt(
        1 / count + (max(x[0] ** 2, x[-1] ** 2) / spread if rate else 0)
    )
    scatter_s = float(np.quantile(abs(y - rate * x), 0.95))
    lead_s = float(leads_s.mean() + rate * x[0])
    return Line(
        float(times[0]), float(times[-1]), lead_s, rate, float(2 * error_s), scatter_s, count
    )
