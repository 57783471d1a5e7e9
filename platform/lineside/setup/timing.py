"""The small timing charts of the wiring page: a contact, and under it the states that it gives."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from statistics import median_low
from typing import NamedTuple

from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from history.interpretation import ContactReport, Output, interpret, outputs_of
from history.wiring import WiredElement, WiredFault
from journal import times
from journal.times import EARLIEST, LATEST
from lineside.setup.activity import Report, latest_reports
from lineside.setup.channels import Channels
from lineside.setup.words import state_word

# More than this of one contact would be a smear. The chart then begins where they do.
_MOST_REPORTS = 300
_SHORTEST = timedelta(seconds=10)
# In per cent of the chart's width.
_THINNEST, _LETTER = 0.3, 1.9


class Window(NamedTuple):
    start: datetime
    end: datetime

    def percent(self, time: datetime) -> float:
        return min(max(100 * ((time - self.start) / (self.end - self.start)), 0), 100)


def latest_window(reports: Mapping[str, Sequence[Report]]) -> Window:
    """The stretch in which most contacts made their last few moves."""
    if not reports:
        return Window(times.now() - _SHORTEST, times.now())
    end = max(own[-1].time for own in reports.values())
    start = min(median_low(own[0].time for own in reports.values()), end - _SHORTEST)
    margin = (end - start) / 20
    return Window(max(start - margin, EARLIEST), end + margin)


def charts(channels: Channels, contacts: Sequence[str], window: Window) -> dict[str, str]:
    """Each contact's chart as SVG, under the wiring as it would be recorded."""
    outputs = {}
    wirings = [(EARLIEST, LATEST, channels.present.wiring)]
    for output in outputs_of(wirings, channels.name_of).values():
        wired = output.definitions.periods[0].value.wired
        if isinstance(wired, WiredElement):
            outputs["", output.element, ""] = output
        elif isinstance(wired, WiredFault):
            outputs["fault", output.element, wired.code] = output
    entries = {
        contact: [
            entry
            for entry in dict.fromkeys(each.entry for each in channels.meanings.get(contact, ()))
            if entry in outputs
        ]
        for contact in contacts
    }
    shown = {entry for own in entries.values() for entry in own}
    needed = {*contacts, *(name for entry in shown for name in outputs[entry].contacts)}
    reports = _reports(channels, needed, window)
    bands = {entry: _band(outputs[entry], reports, window) for entry in shown}
    return {
        contact: format_html(
            '<div class="timing" role="img" aria-label="{}">{}{}</div>',
            _("Timing chart of %(name)s") % {"name": contact},
            _trace(reports[contact], window),
            format_html_join("", "{}", ((bands[entry],) for entry in entries[contact])),
        )
        for contact in contacts
    }


def _reports(channels: Channels, names: set[str], window: Window) -> dict[str, list[Report]]:
    history = channels.history
    within = latest_reports(history, names, _MOST_REPORTS, start=window.start, end=window.end)
    whole = [name for name in names if len(within.get(name, ())) < _MOST_REPORTS]
    before = latest_reports(history, whole, 1, end=window.start)
    return {name: [*before.get(name, ()), *within.get(name, ())] for name in names}


def _trace(reports: Sequence[Report], window: Window) -> str:
    steps = [(window.percent(each.time), 2 if each.state == "up" else 14) for each in reports]
    path = "".join(f"H{x:.2f}V{y}" for x, y in steps[1:])
    return format_html(
        '<svg class="trace" viewBox="0 0 100 16" preserveAspectRatio="none"><path d="{}"/></svg>',
        f"M{steps[0][0]:.2f} {steps[0][1]}{path}H100" if steps else "",
    )


def _band(output: Output, reports: Mapping[str, Sequence[Report]], window: Window) -> str:
    parts = []
    for left, right, kind, state in _spans(output, reports, window):
        word, width = state_word(kind, state), max(right - left, _THINNEST)
        parts.append(
            format_html(
                '<rect class="{} {}" x="{}%" width="{}%" height="100%"><title>{}</title></rect>',
                *(kind, "" if kind == "fault" else state, f"{left:.2f}", f"{width:.2f}", word),
            )
        )
        if len(short := word.partition(",")[0]) * _LETTER < width - 2:
            parts.append(format_html('<text x="{}%" y="10">{}</text>', f"{left + 1:.2f}", short))
    return format_html('<svg class="band">{}</svg>', format_html_join("", "{}", zip(parts)))


def _spans(
    output: Output, reports: Mapping[str, Sequence[Report]], window: Window
) -> Iterator[tuple[float, float, str, str]]:
    """From where to where in the window the output shows which state."""
    own = sorted(
        ContactReport(time, False, n, "", "", 0, time, time, name, name, state == "up")
        for name in output.contacts
        for n, (time, state) in enumerate(reports[name])
    )
    changes = interpret(output, EARLIEST, LATEST, [], own, None)
    ends = [*(each.time for each in changes[1:]), window.end]
    for (start, (type, _element, data), _report), end in zip(changes, ends, strict=False):
        if end > window.start and type != "fault.cleared":
            state = data.get("state") or data["code"]
            yield window.percent(start), window.percent(end), type.partition(".")[0], state
