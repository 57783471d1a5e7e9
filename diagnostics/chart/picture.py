"""A whole chart as one SVG."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from diagnostics.chart import lanes, svg
from diagnostics.chart.axis import Axis, interval_text, local_text
from diagnostics.chart.channels import Channel, site_channels, unique
from diagnostics.chart.lanes import Lane
from diagnostics.chart.observed import Observation
from diagnostics.chart.traces import fault_spans, reading_trace, state_trace
from diagnostics.models import Occurrence
from history.timeline import Span
from journal import times
from journal.models import Site
from journal.times import to_ms

CURSORS = "AB"

# On anything narrower, a name stands above its lane and not beside it.
_NARROW_PX = 600
_LINE_PX = 15


class PlacedLane(NamedTuple):
    top: float
    bottom: float
    snaps: list[int]


class Drawing(NamedTuple):
    svg: SafeString
    axis: Axis
    lanes: list[PlacedLane]


class Sheet:
    """Lanes with their names, one under another."""

    def __init__(self, width: int, labels: Iterable[str]) -> None:
        self.width, self.y = width, 0.0
        self.is_narrow = width < _NARROW_PX
        wanted = max(map(len, labels), default=0) * svg.LETTER_PX + 12
        self.left = 4.0 if self.is_narrow else round(min(max(wanted, 130), width / 4))
        self.right = width - 6.0
        self.shapes: list[str] = []

    def write(self, words: str, colour: str = svg.MUTED) -> None:
        self.y += _LINE_PX
        self.shapes.append(svg.text(4, self.y - 3, svg.fitted(words, self.width - 8), colour))

    def add(self, label: str, lane: Lane, rules: Sequence[float]) -> PlacedLane:
        self.shapes.append(svg.stroked(f"M0 {self.y}H{self.width}", svg.LINE))
        if self.is_narrow:
            room = self.width - (len(lane.note) + 2) * svg.LETTER_PX
            name = svg.text(4, self.y + 13, svg.fitted(label, room), svg.TEXT)
            note = svg.text(self.right, self.y + 13, lane.note, anchor="end")
            self.y += _LINE_PX
        else:
            middle, room = self.y + lane.height / 2, self.left - 8
            name = svg.text(4, middle + (-2 if lane.note else 5), svg.fitted(label, room), svg.TEXT)
            note = svg.text(4, middle + 12, svg.fitted(lane.note, room))
        ruled = svg.stroked("".join(f"M{x:.1f} 0v{lane.height}" for x in rules), svg.LINE, 0.6)
        drawn = "".join([ruled, *lane.shapes, *lane.marks])
        self.shapes += svg.titled(name, label), note
        self.shapes.append(f'<g class="lane" transform="translate(0 {self.y})">{drawn}</g>')
        self.y += lane.height
        return PlacedLane(self.y - lane.height, self.y, sorted(set(lane.snaps)))


def chart_svg(
    site: Site,
    channels: Sequence[Channel | str],
    period: Span,
    *,
    width: int = 720,
    cursors: Sequence[datetime | None] = (),
    titled: bool = False,
    keyed: bool = True,
) -> SafeString:
    """A chart that needs nothing else, for a page, a file or a PDF.

    A name among the channels stands for that element's states, and its faults if it had any then.
    """
    chosen = named_channels(site, channels, period)
    return draw(site, chosen, period, width, cursors=cursors, titled=titled, keyed=keyed).svg


def named_channels(site: Site, channels: Sequence[Channel | str], period: Span) -> list[Channel]:
    names = [each for each in channels if isinstance(each, str)]
    if not names:
        return unique(each for each in channels if isinstance(each, Channel))
    faulty = Occurrence.objects.overlapping(*period).filter(site=site, element__in=names)
    known = [each for each in site_channels(site, names) if each.family == "state"]
    known += map(Channel.faults, faulty.values_list("element", flat=True).distinct())
    return unique(
        channel
        for each in channels
        for channel in ([each] if isinstance(each, Channel) else known)
        if each in (channel, channel.element)
    )


def draw(
    site: Site,
    channels: Sequence[Channel],
    period: Span,
    width: int,
    *,
    cursors: Sequence[datetime | None] = (),
    titled: bool = False,
    keyed: bool = True,
) -> Drawing:
    start = to_ms(period[0])
    end = max(to_ms(period[1]), start + 1)
    sheet = Sheet(width, (each.label for each in channels))
    axis = Axis(start, end, sheet.left, sheet.right, site.zone)
    about = f"{site.name}: {local_text(start, site.zone)} – {local_text(end, site.zone)}"
    if titled:
        simulated = f", {_('Simulated')}" if site.simulated else ""
        sheet.write(f"{about} ({site.timezone}){simulated}", svg.TEXT)
    rules = _write_axis(sheet, axis)
    observation, top = Observation(site, (start, end)), sheet.y
    placed, keys = [], set()
    for channel in channels:
        lane = _lane(observation, axis, channel)
        placed.append(sheet.add(channel.label, lane, rules))
        keys |= lane.keys
    sheet.shapes.append(svg.stroked(f"M0 {sheet.y}H{width}", svg.LINE))
    _draw_cursors(sheet, axis, top, cursors)
    if keyed:
        _write_key(sheet, keys)
    label = f"{_('Timing chart')}. {about}"
    return Drawing(svg.picture(width, sheet.y + 4, label, sheet.shapes), axis, placed)


def _lane(observation: Observation, axis: Axis, channel: Channel) -> Lane:
    site, period, unknown = observation.site, observation.period, observation.unknown(channel)
    if channel.family == "state":
        return lanes.state_lane(axis, channel.name, state_trace(site, channel, period), unknown)
    if channel.family == "reading":
        return lanes.reading_lane(axis, reading_trace(site, channel, period), unknown)
    faults = fault_spans(site, channel.element, period)
    return lanes.fault_lane(axis, faults, unknown, to_ms(times.now()))


def _write_axis(sheet: Sheet, axis: Axis) -> list[float]:
    """Write the times above the lanes. Returns where they are ruled."""
    ticks = [(axis.x(at), label, day) for at, label, day in axis.ticks()]
    sheet.y += _LINE_PX * (2 if any(day for _x, _label, day in ticks) else 1) + 2
    for x, label, day in ticks:
        sheet.shapes.append(svg.stroked(f"M{x:.1f} {sheet.y}v-12", svg.LINE))
        if x + 3 + max(len(label), len(day)) * svg.LETTER_PX <= sheet.width:
            sheet.shapes.append(svg.text(x + 3, sheet.y - 4, label))
            sheet.shapes.append(svg.text(x + 3, sheet.y - 4 - _LINE_PX, day, svg.TEXT))
    return [x for x, _label, _day in ticks]


def _draw_cursors(sheet: Sheet, axis: Axis, top: float, cursors: Sequence[datetime | None]) -> None:
    placed = {name: to_ms(at) for name, at in zip(CURSORS, cursors, strict=False) if at}
    if not placed:
        return
    bottom = sheet.y = sheet.y + _LINE_PX
    for name, at in placed.items():
        if axis.start <= at <= axis.end:
            x, is_earlier = axis.x(at), at < max(placed.values())
            sheet.shapes.append(svg.stroked(f"M{x:.1f} {top}V{bottom - 2}", svg.CURSOR, 1.2))
            sheet.shapes.append(
                svg.text(x + (-11 if is_earlier else 3), bottom - 3, name, svg.CURSOR)
            )
    words = [f"{name} {local_text(at, axis.zone)}" for name, at in placed.items()]
    if len(placed) == 2:
        words.append(f"A–B {interval_text(abs(placed['B'] - placed['A']))}")
    for line in words if sheet.is_narrow else [" · ".join(words)]:
        sheet.write(line, svg.CURSOR)


def _write_key(sheet: Sheet, keys: set[str]) -> None:
    shortest = _("lasted %(time)s or less") % {"time": interval_text(lanes.VERY_BRIEF_MS)}
    bars = [(0, 6, 3, 4), (4, 0, 3, 10), (8, 3, 3, 7)]
    entries = {
        "density": (svg.boxes(bars, svg.BLUE, 0.75), _("number of changes or faults")),
        "share": (
            svg.boxes([(0, 4, 11, 4)], svg.TEXT, 0.7),
            _("darker: longer out of its usual state"),
        ),
        "brief": (lanes.wedge(5, 0, "brief"), _("unusually brief")),
        "very brief": (lanes.wedge(5, 1, "very brief"), shortest),
        "unknown": (svg.boxes([(0, 0, 11, 11)], svg.UNKNOWN), _("not observed")),
    }
    x = float(sheet.width)
    for sign, words in (entry for key, entry in entries.items() if key in keys):
        room = 24 + len(words) * svg.LETTER_PX
        if x + room > sheet.width:
            x, sheet.y = 4, sheet.y + _LINE_PX + 3
        sheet.shapes.append(f'<g transform="translate({x:.1f} {sheet.y - 11})">{sign}</g>')
        sheet.shapes.append(svg.text(x + 16, sheet.y - 2, words))
        x += room
