"""How long alarms waited for somebody to acknowledge them."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Count, F, Sum

from diagnostics.models import Alarm
from journal.models import Site
from reports.periods import Period


class Waits(NamedTuple):
    alarms: int
    total: timedelta


def waits(site: Site, period: Period, now: datetime) -> dict[str, Waits]:
    """The waits of each element's alarms that were raised in the period and are acknowledged."""
    acknowledged = Alarm.objects.filter(
        site=site,
        raised_at__gte=period.start,
        raised_at__lt=period.end,
        acknowledged_at__range=(F("annunciated_at"), now),
    )
    rows = acknowledged.values_list("element").annotate(
        alarms=Count("id"), total=Sum(F("acknowledged_at") - F("annunciated_at"))
    )
    return {element: Waits(alarms, total) for element, alarms, total in rows}


def mean_wait_s(parts: Iterable[Waits]) -> float | None:
    parts = list(parts)
    alarms = sum(part.alarms for part in parts)
    return sum(part.total.total_seconds() for part in parts) / alarms if alarms else None
