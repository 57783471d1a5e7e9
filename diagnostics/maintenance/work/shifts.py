"""The shift report: what still stands, and what happened between two times."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from diagnostics.alarms.queries import alarms_at, unfinished_alarms
from diagnostics.maintenance.entries import sign, today
from diagnostics.maintenance.events import ShiftData, ShiftLine
from diagnostics.maintenance.models import FaultRecord, Job, Restriction
from diagnostics.maintenance.periodic.due import planned_tests, results_of
from diagnostics.maintenance.printing import minute
from diagnostics.maintenance.work.restrictions import in_force
from diagnostics.models import Alarm, CounterUse, Window
from diagnostics.recording import checked_text
from journal import times
from journal.bulk import digest
from journal.models import Site
from presentation.documents.pdf import Block, Heading, PdfColumn, Table
from presentation.wording.vocabulary import Words, counter_name, word

SECTIONS: Words = {
    "restrictions": _("Standing list"),
    "open_alarms": _("Open alarms"),
    "windows": _("Maintenance windows"),
    "work": _("Work left to do"),
    "alarms": _("Alarms that came and went"),
    "done": _("Work done"),
    "operations": _("Emergency operations"),
}
_MOST_LINES = 50


def shift_lines(site: Site, start: datetime, end: datetime) -> list[ShiftLine]:
    """The report of one site. What still stands is as it is now, whatever the hours."""
    now = times.now()
    unfinished = unfinished_alarms([site], now)
    within = alarms_at([site], now).filter(raised_at__lt=end, last_raised_at__gte=start)
    over = within.exclude(id__in=unfinished.values("id")).order_by("raised_at", "id")
    windows = Window.objects.filter(site=site).overlapping(start, max(end, now) + (end - start))
    uses = CounterUse.objects.filter(site=site, emergency=True, time__gte=start, time__lt=end)
    # The standing list is never cut short.
    lines = [
        ShiftLine("restrictions", _joined(e.label, e.facts.note), e.element, e.facts.since)
        for e in in_force([site])
    ]
    lines += _alarm_lines("open_alarms", unfinished)
    lines += _cut(
        [
            ShiftLine("windows", f"{e.note} → {minute(e.end, site)}", e.element, e.start)
            for e in windows.order_by("start", "id")
        ]
    )
    lines += _cut(list(_left_to_do(site))) + _alarm_lines("alarms", over)
    lines += _cut(sorted(_done(site, start, end), key=lambda each: each.time or now))
    return lines + _cut(
        [
            ShiftLine(
                "operations", _joined(counter_name(e.counter), e.actor, e.note), e.element, e.time
            )
            for e in uses.order_by("time", "position")
        ]
    )


def _joined(*parts: str) -> str:
    return " · ".join(filter(None, parts))[:500]


def _cut(lines: list[ShiftLine], count: int | None = None) -> list[ShiftLine]:
    """The first lines of a section, and one that says how many more it has."""
    if (more := (count or len(lines)) - _MOST_LINES) <= 0:
        return lines
    told = gettext("Not listed here")
    return [*lines[:_MOST_LINES], ShiftLine(lines[0].section, f"{told}: {more}")]


def _alarm_lines(section: str, alarms: QuerySet[Alarm]) -> list[ShiftLine]:
    lines = [
        ShiftLine(section, _joined(e.title, e.state_label, e.cause), e.element, e.raised_at)
        for e in alarms[:_MOST_LINES]
    ]
    return _cut(lines, alarms.count()) if lines else []


def _left_to_do(site: Site) -> Iterator[ShiftLine]:
    day, due = today(site), gettext("Due")
    for job in Job.standing(site=site, is_open=True).order_by("data__due", "number"):
        text = _joined(f"{job}: {job.facts.title}", job.facts.owner, f"{due} {job.facts.due}")
        yield ShiftLine("work", text, job.element)
    for test in planned_tests(site, day, exact=False):
        if test.failed_at or (test.due and test.due <= day):
            state = gettext("Failed") if test.failed_at else f"{due} {test.due}"
            yield ShiftLine("work", _joined(test.task, state), test.element)


def _done(site: Site, start: datetime, end: datetime) -> Iterator[ShiftLine]:
    within = {"time__gte": start, "time__lt": end}
    for record in FaultRecord.standing(site=site, **within):
        if not record.facts.cancelled:
            text = _joined(str(record), record.finding, record.actor)
            yield ShiftLine("done", text, record.element, record.time)
    for job in Job.standing(site=site, data__state="done", **within):
        yield ShiftLine(
            "done", _joined(f"{job}: {job.facts.title}", job.actor), job.element, job.time
        )
    for result in results_of(site).filter(**within):
        verdict = gettext("Failed") if result.is_open else gettext("Passed")
        yield ShiftLine(
            "done", _joined(result.task, verdict, result.actor), result.element, result.time
        )
    for each in Restriction.standing(site=site, is_open=False, **within):
        text = _joined(each.label, gettext("taken off the list"), each.actor)
        yield ShiftLine("done", text, each.element, each.time)


def fingerprint(reports: Sequence[tuple[Site, list[ShiftLine]]]) -> str:
    """What a page showed, so that nobody signs for what they did not see."""
    return digest(*(f"{site.code} {lines!r}" for site, lines in reports)).hex()


def sign_for_shift(
    site: Site, start: datetime, end: datetime, lines: list[ShiftLine], *, actor: str, note: str
) -> int:
    report = ShiftData(start=start, end=end, lines=lines, note=checked_text(note))
    return sign(site, actor, lambda batch: batch.new("", report))


def by_section(lines: Sequence[ShiftLine]) -> list[tuple[str, list[ShiftLine]]]:
    sections: dict[str, list[ShiftLine]] = {}
    for line in lines:
        sections.setdefault(line.section, []).append(line)
    return [(word(SECTIONS, name), own) for name, own in sections.items()]


def shift_blocks(site: Site, lines: Sequence[ShiftLine]) -> Iterator[Block]:
    titles = gettext("Time"), gettext("Element"), gettext("Details")
    columns = [PdfColumn(title, width) for title, width in zip(titles, (1, 1, 4), strict=True)]
    for title, own in by_section(lines):
        yield Heading(f"{site.name}: {title}")
        yield Table(columns, [[minute(e.time, site), e.element, e.text] for e in own])
