"""Draws one channel. A lane's own coordinates start at its top."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from django.utils.translation import gettext as _

from diagnostics.chart import svg
from diagnostics.chart.axis import Axis, interval_text, local_text
from diagnostics.chart.observed import unknown_states
from diagnostics.chart.packing import Floats, Ints
from diagnostics.chart.spans import SpanSet
from diagnostics.chart.traces import FaultSpan, ReadingTrace, StateTrace
from diagnostics.models import Severity
from diagnostics.wording import amount
from history.elements import CONTACT
from presentation.charts import round_scale
from presentation.wording.vocabulary import duration, fault_name, state_name

# A state so brief is marked in red.
VERY_BRIEF_MS = 100

_HEIGHT, _READING_HEIGHT = 36, 72
_HIGH, _LOW = 11, 31
# The least that anything is drawn wide, and the room that a change needs to be drawn singly.
_LEAST_PX, _CHANGE_PX = 1.5, 4
_RESTING = {"clear", "normal", "on", "stop", "free", "open", "central"}
_COLOURS = {
    **dict.fromkeys(("occupied", "lost", "trailed", "dark"), svg.RED),
    **dict.fromkeys(("moving", "setting", "releasing", "call_on"), svg.AMBER),
    **dict.fromkeys(("warning", "lowering", "raising", "caution"), svg.AMBER),
    **dict.fromkeys(("preliminary_caution", "limit_expect_stop"), svg.AMBER),
}
_SHADES = 4


@dataclass
class Lane:
    height: int
    shapes: list[str] = field(default_factory=list)
    # What is drawn on top of the time that was not observed.
    marks: list[str] = field(default_factory=list)
    # The scale, under the channel's name.
    note: str = ""
    # The moments that a cursor snaps to.
    snaps: list[int] = field(default_factory=list)
    # The entries that it needs in the key.
    keys: set[str] = field(default_factory=set)

    def cover(self, axis: Axis, unknown: SpanSet) -> None:
        """Draw the time that nobody observed over what has been drawn."""
        spans = [(axis.x(a), axis.x(b)) for a, b in unknown]
        # A gap that cannot be drawn to scale must not hide the changes beside it.
        covers = [(a, 2, max(b - a, 0.3), self.height - 4) for a, b in spans if b - a >= 0.02]
        middle = self.height / 2
        dots = "".join(f"M{a:.1f} {middle + 8}H{b:.1f}" for a, b in spans if b - a > 4)
        self.shapes += svg.boxes(covers, svg.UNKNOWN), svg.stroked(dots, svg.MUTED, dashed=True)
        words = _("not observed")
        self.shapes += [
            svg.text(a + 4, middle + 3, words)
            for a, b in spans
            if b - a > (len(words) + 1) * svg.LETTER_PX
        ]
        if covers:
            self.keys.add("unknown")


def state_colour(kind: str, state: str) -> str | None:
    """The colour of a state, or None for the one in which such an element rests."""
    if state in _RESTING and (kind, state) != ("signal", "clear"):
        return None
    return _COLOURS.get(state, svg.GREEN if kind in ("signal", "route") else svg.BLUE)


def state_lane(axis: Axis, kind: str, trace: StateTrace, unknown: SpanSet) -> Lane:
    lane, changes = Lane(_HEIGHT), trace.changes(axis.start, axis.end)
    if _is_dense(axis, trace.times[changes]):
        _draw_density(lane, axis, trace.times[changes], svg.BLUE, _LOW - 5)
        _draw_share(lane, axis, kind, trace)
    elif len(trace.times) and trace.times[0] < axis.end:
        entries = range(changes.start - 1, changes.stop)
        edges = [*trace.times[entries].tolist(), axis.end]
        states = [trace.states[code] for code in trace.codes[entries]]
        (_draw_contact if kind == CONTACT else _draw_states)(lane, axis, kind, edges, states)
        lane.snaps = trace.times[changes].tolist()
    _mark_brief(lane, axis, kind, trace)
    lane.cover(axis, unknown_states(kind, trace, unknown, (axis.start, axis.end)))
    return lane


def _is_dense(axis: Axis, times: Ints) -> bool:
    """Whether the changes would run together, over all the period or in a wide part of it."""
    if len(times) * _CHANGE_PX > axis.width:
        return True
    return len(times) > 40 and bool(np.percentile(np.diff(axis.x(times)), 75) < 1)


def _draw_contact(
    lane: Lane, axis: Axis, _kind: str, edges: list[int], states: Sequence[str]
) -> None:
    """A line that is high while the contact is up."""
    xs = axis.x(np.array(edges)).tolist()
    path, ups = "", []
    for index, ((a, b), state) in enumerate(zip(pairwise(xs), states, strict=True)):
        if state not in ("up", "down"):
            continue
        y = _HIGH if state == "up" else _LOW
        joined = index and states[index - 1] in ("up", "down")
        path += f"V{y}H{b:.1f}" if joined else f"M{a:.1f} {y}H{b:.1f}"
        if state == "up":
            ups.append((a, _HIGH, b - a, _LOW - _HIGH))
        lane.shapes.append(_label(a, b, state_name(CONTACT, state), svg.MUTED, whole=True))
    lane.shapes += svg.boxes(ups, svg.BLUE, 0.12), svg.stroked(path, svg.BLUE, 1.3)


def _draw_states(
    lane: Lane, axis: Axis, kind: str, edges: list[int], states: Sequence[str]
) -> None:
    """A box for each state, and a low line for the one in which the element rests."""
    spans, labels = defaultdict(list), []
    for (a, b), state in zip(pairwise(axis.x(np.array(edges)).tolist()), states, strict=True):
        colour = state_colour(kind, state)
        spans[colour].append((a, b - a))
        labels.append(_label(a, b, state_name(kind, state), svg.TEXT if colour else svg.MUTED))
    lane.shapes.append(
        svg.boxes(((x, _LOW - 1, w, 1.5) for x, w in spans.pop(None, [])), svg.MUTED)
    )
    for colour, own in spans.items():
        lane.shapes += _spans(own, str(colour))
    lane.shapes += labels


def _spans(spans: Sequence[tuple[float, float]], colour: str) -> list[str]:
    """Light boxes that begin with a full stroke, so that the narrowest is still seen."""
    height = _LOW - _HIGH
    return [
        svg.boxes(((x, _HIGH, width, height) for x, width in spans), colour, 0.28),
        svg.boxes(((x, _HIGH, _LEAST_PX, height) for x, _width in spans), colour),
    ]


def _label(left: float, right: float, words: str, colour: str, *, whole: bool = False) -> str:
    shown = svg.fitted(words, right - left - 7)
    return "" if whole and shown != words else svg.text(left + 5, _LOW - 6, shown, colour)


def _draw_density(lane: Lane, axis: Axis, times: Ints, colour: str, floor: int) -> None:
    """A bar for each column, as high as the number of times in it."""
    counts = np.diff(times.searchsorted(axis.columns))
    xs, most = axis.x(axis.columns), max(int(counts.max()), 1)
    heights = np.maximum(counts / most * (floor - _HIGH + 2), 1.5)
    bars = np.column_stack([xs[:-1], floor - heights, np.diff(xs) * 0.85, heights])[counts > 0]
    lane.shapes.append(svg.boxes(bars.tolist(), colour, 0.75))
    lane.note = _("up to %(count)d in %(time)s") % {
        "count": most,
        "time": duration(axis.column_ms / 1000),
    }
    lane.keys.add("density")


def _draw_share(lane: Lane, axis: Axis, kind: str, trace: StateTrace) -> None:
    """A strip that is darker the longer the element was out of its usual state."""
    resting = [
        code
        for code, state in enumerate(trace.states)
        if (state == "up" if kind == CONTACT else state_colour(kind, state) is None)
    ]
    lengths = np.maximum(np.diff(axis.columns), 1)
    at_rest = sum((trace.held_ms(code, axis.columns) for code in resting), np.zeros(len(lengths)))
    if kind == CONTACT and 2 * at_rest.sum() < axis.end - max(axis.start, trace.times[0]):
        at_rest = lengths - at_rest
    shades, xs = np.round((1 - at_rest / lengths) * _SHADES), axis.x(axis.columns)
    starts = np.flatnonzero(np.diff(shades, prepend=-1))
    runs = list(zip(shades[starts], xs[starts], np.diff(xs[[*starts, -1]]), strict=True))
    for shade in range(_SHADES + 1):
        strips = ((x, _LOW - 3, width, 4) for own, x, width in runs if own == shade)
        lane.shapes.append(svg.boxes(strips, svg.TEXT, 0.06 + 0.64 * shade / _SHADES))
    lane.keys.add("share")


def _mark_brief(lane: Lane, axis: Axis, kind: str, trace: StateTrace) -> None:
    """A wedge over each brief state. Where several would meet, the briefest stands for them."""
    brief = trace.brief_within(axis.start, axis.end)
    brief = brief[trace.lengths[brief].argsort(kind="stable")]
    _slots, firsts = np.unique(axis.x(trace.times[brief]) // 7, return_index=True)
    for entry in brief[np.sort(firsts)[::-1]].tolist():
        at, length = int(trace.times[entry]), int(trace.lengths[entry])
        key = "very brief" if length <= VERY_BRIEF_MS else "brief"
        state = state_name(kind, trace.states[trace.codes[entry]])
        title = f"{local_text(at, axis.zone)}: {state}, {interval_text(length)}"
        shape = svg.titled(wedge(axis.x(at), 1, key), title)
        lane.marks.append(f'<g data-brief="{at} {length}">{shape}</g>')
        lane.snaps.append(at)
        lane.keys.add(key)


def wedge(x: float, y: float, key: str) -> str:
    if key == "brief":
        return svg.filled(f"M{x - 2.5:.1f} {y + 3}h5l-2.5 5z", svg.AMBER)
    return svg.filled(f"M{x - 4.5:.1f} {y}h9l-4.5 9z", svg.RED)


def fault_lane(axis: Axis, faults: Sequence[FaultSpan], unknown: SpanSet, now: int) -> Lane:
    lane = Lane(_HEIGHT, [svg.stroked(f"M{axis.left} {_LOW}H{axis.right}", svg.LINE)])
    starts = np.array([each.start for each in faults if each.start >= axis.start], np.int64)
    ends = [max(now, each.start) if each.end is None else each.end for each in faults]
    if _is_dense(axis, starts):
        is_grave = any(_fault_colour(each) == svg.RED for each in faults)
        _draw_density(lane, axis, starts, svg.RED if is_grave else svg.AMBER, _LOW - 5)
        standing = SpanSet((each.start, end) for each, end in zip(faults, ends, strict=True))
        wide = ((axis.x(a), axis.x(b)) for a, b in standing if b - a >= axis.column_ms)
        lane.shapes.append(svg.boxes(((a, _LOW - 3, b - a, 4) for a, b in wide), svg.TEXT, 0.7))
        lane.cover(axis, unknown)
        return lane
    # A fault may stand in time that nobody observed, and a silence is itself one.
    lane.cover(axis, unknown)
    written_to = axis.left
    for fault, end in zip(faults, ends, strict=True):
        a, b, name = axis.x(fault.start), axis.x(end), fault_name(fault.code)
        shapes = _spans([(a, b - a)], _fault_colour(fault))
        if a >= written_to and (label := _label(a, b, name, svg.TEXT)):
            shapes.append(label)
            written_to = min(b, a + (len(name) + 1) * svg.LETTER_PX)
        lasted = _("still open") if fault.end is None else interval_text(end - fault.start)
        title = f"{local_text(fault.start, axis.zone)}: {name}, {lasted}"
        lane.marks.append(svg.titled("".join(shapes), title))
        lane.snaps += [at for at in (fault.start, fault.end) if at is not None]
    return lane


def _fault_colour(fault: FaultSpan) -> str:
    return svg.RED if fault.severity in (Severity.CRITICAL, Severity.FAULT) else svg.AMBER


def reading_scale(values: Floats, unit: str) -> tuple[float, float, str]:
    """The ends of a round scale that holds some values, and the same in words."""
    least, most = float(values.min()), float(values.max())
    # A steady reading lies in the middle, and not on the edge of a scale of no width.
    margin = (abs(most) / 10 or 1) if least == most else 0
    low, high, _step = round_scale(least - margin, most + margin, 4)
    return low, high, f"{amount(low, '', exact=True)} … {amount(high, unit, exact=True)}"


def reading_lane(axis: Axis, trace: ReadingTrace, unknown: SpanSet) -> Lane:
    """A line through the readings, broken where some are missing, or each column's range."""
    lane = Lane(_READING_HEIGHT)
    inside = (trace.times >= axis.start) & (trace.times <= axis.end)
    is_joined = np.diff(trace.times) <= trace.stale_ms
    is_shown = inside.copy()
    # The line goes on to the readings on either side of the period.
    is_joined &= (trace.times[1:] >= axis.start) & (trace.times[:-1] <= axis.end)
    is_shown[1:] |= is_joined
    is_shown[:-1] |= is_joined
    if not is_shown.any():
        lane.cover(axis, unknown)
        lane.note = _("no readings")
        return lane
    low, high, lane.note = reading_scale(trace.values[is_shown], trace.unit)
    top, bottom = 6, _READING_HEIGHT - 6
    xs, ys = axis.x(trace.times), bottom - (trace.values - low) / (high - low) * (bottom - top)
    lane.cover(axis, unknown)
    if inside.sum() > axis.width:
        firsts = np.unique(xs[inside].astype(int), return_index=True)[1]
        tops, bottoms = (each.reduceat(ys[inside], firsts) for each in (np.minimum, np.maximum))
        # Each column reaches back to the reading before it, so that they join up.
        befores = np.where(np.append(False, is_joined), np.roll(ys, 1), ys)[inside][firsts]
        befores = np.clip(befores, top, bottom)
        tops, bottoms = np.minimum(tops, befores), np.maximum(bottoms, befores)
        ranges = zip(xs[inside][firsts].astype(int), tops, bottoms, strict=True)
        lane.marks.append(
            svg.boxes(((x, a - 0.7, 1.2, b - a + 1.4) for x, a, b in ranges), svg.BLUE)
        )
        return lane
    clipped = np.interp(np.clip(trace.times, axis.start, axis.end), trace.times, ys)
    ys = np.where(inside, ys, clipped)
    path = "".join(
        f"M{xs[i]:.1f} {ys[i]:.1f}L{xs[i + 1]:.1f} {ys[i + 1]:.1f}"
        for i in np.flatnonzero(is_joined)
    )
    dots = "".join(f"M{x:.1f} {y:.1f}h0.1" for x, y in zip(xs[inside], ys[inside], strict=True))
    size = 4 if inside.sum() * 8 < axis.width else 1.6
    lane.marks += svg.stroked(path, svg.BLUE, 1.2), svg.stroked(dots, svg.BLUE, size)
    lane.snaps = trace.times[inside].tolist()
    return lane
