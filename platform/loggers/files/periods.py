"""The time of which each imported file speaks."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from journal import times
from journal.errors import InputError
from loggers.files.profile import ImportProfile
from loggers.files.staging import Staging
from loggers.files.summary import ImportSummary


class ReadTable(NamedTuple):
    """A table that has been read: its name, its file's number, and the settings that read it."""

    name: str
    file: int
    profile: ImportProfile


def covered_span(days: tuple[date, date], zone: ZoneInfo) -> tuple[datetime, datetime]:
    """From the start of the first day to the end of the last."""
    first, last = days
    if not date(1970, 1, 2) <= first <= last < date(3000, 1, 1):
        raise InputError(_("--covers takes the first day and then the last, from 1970 on"))
    return times.midnight(zone, first), times.midnight(zone, last + timedelta(days=1))


def periods_of(
    tables: Sequence[ReadTable],
    staged: Staging,
    covers: tuple[datetime, datetime] | None,
    summary: ImportSummary,
) -> list[dict[str, Any]]:
    """One period for each file and source, as `import.recorded` keeps them.

    Events that the site already has count too, since they show how far the file reaches.
    """
    periods: dict[tuple[int, str], dict[str, Any]] = {}
    for number, source, first, last in staged.spans():
        table = tables[number]
        rows = table.profile.rows or ("relays" if table.profile.is_relay_log else "events")
        period = periods.setdefault(
            (table.file, source), {"source": source, "first": first, "last": last, "rows": rows}
        )
        period["first"], period["last"] = min(first, period["first"]), max(last, period["last"])
    for period in periods.values():
        period.update({key: times.format_instant(period[key]) for key in ("first", "last")})
        if covers:
            period["covers"] = [times.format_instant(each) for each in covers]
    if covers and (outside := staged.count("time < %s OR time > %s", *covers)):
        summary.warn(
            _("events outside the days given with --covers: {count}").format(count=outside)
        )
    return list(periods.values())
