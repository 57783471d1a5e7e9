"""The time of which each imported file speaks."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from journal import times
from journal.errors import InputError
from loggers.files.context import line_name
from loggers.files.imports import Import
from loggers.files.profile import ImportProfile
from loggers.files.staging import Staging
from loggers.files.summary import ImportSummary

# The availability rules' limits: for a source's silence, and for the time between two files.
_LONGEST_SILENCE = timedelta(days=365)
_LONGEST_GAP = timedelta(days=7)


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


def warn_of_silences(tables: Sequence[ReadTable], staged: Staging, summary: ImportSummary) -> None:
    for source, before, after in staged.silences(_LONGEST_SILENCE):
        _warn_of_unknown_time(before, after, summary)
        for number, line in staged.lines_until(source, before):
            place = (
                line_name(line) if len(tables) == 1 else f"{tables[number].name} {line_name(line)}"
            )
            summary.warn(
                _("{rows} dated over a year before the rows above: was the logger's clock reset?"),
                place,
            )


def warn_of_gaps(
    periods: Sequence[dict[str, Any]], earlier: Sequence[Import], summary: ImportSummary
) -> None:
    """Tell of the time between each file and the nearest ones that the site already has."""
    known = [each for run in earlier if not run.withdrawn for each in run.periods]
    for period in periods:
        first, last = _reach(period)
        others = [_reach(each) for each in known if each["source"] == period["source"]]
        before = max((end for start, end in others if start <= first), default=first)
        after = min((start for start, end in others if end >= last), default=last)
        for start, end in ((before, first), (last, after)):
            if end - start > _LONGEST_SILENCE:
                _warn_of_unknown_time(start, end, summary)
            elif end - start > max(_LONGEST_GAP, last - first):
                summary.warn(
                    _(
                        "no file covers the time from {first} to {last}, so it may count as"
                        " unknown. If this file does, say so with --covers"
                    ).format(first=f"{start:%Y-%m-%d}", last=f"{end:%Y-%m-%d}")
                )


def _reach(period: dict[str, Any]) -> tuple[datetime, datetime]:
    first, last = period.get("covers") or (period["first"], period["last"])
    return times.parse_instant(first), times.parse_instant(last)


def _warn_of_unknown_time(start: datetime, end: datetime, summary: ImportSummary) -> None:
    summary.warn(
        _(
            "nothing was logged from {first} to {last}, so that time counts as unknown. If the"
            " file is a whole record of it, say so with --covers"
        ).format(first=f"{start:%Y-%m-%d}", last=f"{end:%Y-%m-%d}")
    )
