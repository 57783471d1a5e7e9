"""A list of alarms as a spreadsheet."""

from datetime import datetime

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.translation import gettext as _

from diagnostics.models import Alarm
from presentation.documents.xlsx import CONTENT_TYPE, Cell, Sheet, SheetColumn, render_xlsx


def workbook_response(alarms: QuerySet[Alarm], now: datetime) -> HttpResponse:
    columns = [
        SheetColumn(_("Site")),
        SheetColumn(_("Raised"), 23),
        SheetColumn(_("Returned"), 23),
        SheetColumn(f"{_('Lasted')} (s)"),
        SheetColumn(_("Severity")),
        SheetColumn(_("Element")),
        SheetColumn(_("Alarm"), 45),
        SheetColumn(_("Code"), 20),
        SheetColumn(_("Occurrences")),
        SheetColumn(_("State"), 24),
        SheetColumn(_("Acknowledged"), 23),
        SheetColumn(_("Acknowledged by")),
        SheetColumn(_("Cause"), 30),
        SheetColumn(_("What happened"), 60),
    ]
    content = render_xlsx([Sheet(_("Alarms"), columns, map(_row, alarms.iterator()))])
    disposition = f'attachment; filename="alarms-{now:%Y-%m-%d}.xlsx"'
    return HttpResponse(content, CONTENT_TYPE, headers={"Content-Disposition": disposition})


def _row(alarm: Alarm) -> list[Cell]:
    returned_at = None if alarm.active else alarm.returned_at
    raised, returned, acknowledged = (
        time and time.astimezone(alarm.site.zone)
        for time in (alarm.raised_at, returned_at, alarm.acknowledged_at)
    )
    return [
        *(str(alarm.site), raised, returned, alarm.duration_s, alarm.get_severity_display()),
        *(alarm.element, str(alarm), alarm.code, alarm.count, alarm.state_label),
        *(acknowledged, alarm.acknowledged_by, alarm.cause, alarm.description),
    ]
