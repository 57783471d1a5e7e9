"""What Lineside makes of a period, in one language: its alarms, passages, clocks and chart."""

from collections.abc import Sequence
from datetime import datetime

import msgspec
from django.db.models import Q
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.alarms.queries import alarms_at
from diagnostics.cases.passage import PassageSheet, passage_sheets
from diagnostics.cases.words import local
from diagnostics.chart.channels import Channel
from diagnostics.chart.picture import chart_svg
from diagnostics.clocks import wording
from diagnostics.clocks.agreement import SiteClocks
from diagnostics.models import Action, Alarm
from history.corrections import Instant
from history.events import History
from journal import times

MOST_ALARMS = 100
_MOST_PAIRED = 6


class Subject(msgspec.Struct, frozen=True):
    """What was asked for: a period with both ends included, and what matters in it."""

    start: Instant
    end: Instant
    elements: Sequence[str] = ()
    # The keys of a chart's channels, and its two cursors.
    channels: Sequence[str] = ()
    cursors: Sequence[Instant | None] = ()


class AlarmNote(msgspec.Struct, frozen=True):
    id: str
    raised: str
    title: str
    severity: str
    description: str
    # What people had done about it.
    actions: list[str]


class Findings(msgspec.Struct, frozen=True):
    alarms: list[AlarmNote]
    more_alarms: int
    sheets: list[PassageSheet]
    more_passages: int
    # A source or a pair of them, and what is known of their clocks.
    clocks: list[tuple[str, str]]
    chart: str = ""


def findings_of(
    history: History, subject: Subject, sources: Sequence[str], *, drawn: bool
) -> Findings:
    site, clocks = history.site, SiteClocks(history)
    period = subject.start, subject.end
    standing = Q(cleared_at=None) | Q(cleared_at__gte=subject.start)
    alarms = alarms_at([site], times.now()).filter(standing, raised_at__lte=subject.end)
    own = alarms.filter(element__in=subject.elements)
    # Those of the chosen elements are listed however many others there are.
    shown = [*own.order_by("priority", "raised_at")[:MOST_ALARMS]]
    shown += alarms.exclude(element__in=subject.elements).order_by("priority", "raised_at")[
        : MOST_ALARMS - len(shown)
    ]
    sheets, passages = passage_sheets(clocks, period, subject.elements, drawn=drawn)
    channels: list[Channel | str] = [*map(Channel.parse, subject.channels)] or [*subject.elements]
    needs_chart = drawn and channels and (subject.channels or not sheets)
    return Findings(
        [_alarm_note(each) for each in sorted(shown, key=lambda each: (each.raised_at, each.id))],
        alarms.count() - len(shown),
        sheets,
        passages - len(sheets),
        _clock_lines(clocks, sources, period),
        chart_svg(site, channels, period, cursors=subject.cursors) if needs_chart else "",
    )


def _alarm_note(alarm: Alarm) -> AlarmNote:
    site = alarm.site
    done = Action.objects.filter(
        topic=alarm.topic, raised_at__range=(alarm.raised_at, alarm.last_raised_at)
    )
    description = alarm.description
    if alarm.count > 1:
        description += " " + _("Occurrences: %(count)d.") % {"count": alarm.count}
    return AlarmNote(
        alarm.id,
        local(alarm.raised_at, site),
        str(alarm),
        str(capfirst(alarm.get_severity_display())),
        description.strip(),
        [
            f"{local(each.time, site)[:16]}, {each.actor}: "
            + ". ".join(filter(None, [str(each.get_kind_display()), each.cause, each.note]))
            for each in done.order_by("time", "position")
        ],
    )


def _clock_lines(
    clocks: SiteClocks, sources: Sequence[str], period: tuple[datetime, datetime]
) -> list[tuple[str, str]]:
    def throughout(*texts: str) -> str:
        if len(set(texts)) == 1:
            return texts[0]
        return _("At the start: %(first)s At the end: %(last)s") % {
            "first": texts[0],
            "last": texts[-1],
        }

    lines = [
        (name, throughout(*(wording.standing(clocks, name, at) for at in period)))
        for name in sources
    ]
    paired = sources[:_MOST_PAIRED]
    for index, one in enumerate(paired):
        for other in paired[index + 1 :]:
            texts = (wording.verdict(clocks.between(one, other, at)) for at in period)
            lines.append((f"{one} ↔ {other}", throughout(*texts)))
    return lines
