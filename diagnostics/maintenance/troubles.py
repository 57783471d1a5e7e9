"""Ties fault records and jobs to the alarms that they are about."""

from collections.abc import Sequence

import msgspec
from django.db.models import QuerySet

from diagnostics.alarms.anchors import ActionData, action_data
from diagnostics.maintenance.events import Trouble
from diagnostics.maintenance.models import Cover
from diagnostics.maintenance.projector import TELEPHONED
from diagnostics.models import Alarm
from journal import times
from journal.models import Site


def troubles_of(site: Site, alarms: Sequence[Alarm]) -> list[Trouble]:
    """A copy of what each alarm says now."""
    said = [msgspec.convert(each, ActionData) for each in action_data(site, alarms)]
    return [
        Trouble(
            element=alarm.element,
            start=alarm.raised_at,
            end=alarm.cleared_at,
            code=alarm.code,
            alarm=alarm.id,
            recorded_element=data.recorded_element,
            anchor=data.raised_by,
        )
        for alarm, data in zip(alarms, said, strict=True)
    ]


def covers_of(alarm: Alarm, type: str) -> QuerySet[Cover]:
    """Where fault records, or jobs, are about an alarm."""
    return Cover.objects.filter(
        site=alarm.site_id,
        type=type,
        element=alarm.element,
        code="" if alarm.code == TELEPHONED else alarm.code,
        start__lte=alarm.cleared_at or times.LATEST,
        end__gte=alarm.raised_at,
    )
