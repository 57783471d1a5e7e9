"""Imports log files: reads and checks them all, and only then writes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from journal import reserved, times
from journal.bulk import Progress
from journal.errors import InputError, RetiredSiteError
from journal.events import RUNTIME_SOURCE
from journal.locks import wait_for_lock
from journal.models import Site
from journal.sites import draft_site, ensure_site
from loggers.files.cells import as_word
from loggers.files.context import OpenRows, ReadContext, line_name
from loggers.files.formats import open_tables
from loggers.files.formats.packed import LogFile as LogFile
from loggers.files.formats.packed import unpacked
from loggers.files.formats.table import LogTable
from loggers.files.imports import imports, write_import
from loggers.files.mapped import mapped_events
from loggers.files.native import is_native, native_events
from loggers.files.originals import keep_original
from loggers.files.periods import (
    ReadTable,
    covered_span,
    periods_of,
    warn_of_gaps,
    warn_of_silences,
)
from loggers.files.profile import ImportProfile, recognised
from loggers.files.rows.guess import guessed
from loggers.files.staging import Staging, staging
from loggers.files.summary import ImportSummary

_STEPS = 1_000
_READING_SHARE = 0.5
_TYPE_OR_DISTURBANCE = """
CASE WHEN type = 'fault.raised' AND data::json ->> 'severity' = 'disturbance'
THEN 'disturbance' ELSE type END"""


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    site: str
    profile: ImportProfile
    sheet: str = ""
    # The first and last day for which the files are a whole record.
    covers: tuple[date, date] | None = None
    # When the first of a file's curves was recorded, if the file does not say.
    at: str = ""
    open_rows: OpenRows = "keep"
    skip_bad_rows: bool = False
    dry_run: bool = False
    actor: str | None = None
    # Whether the file may hold events in a person's name, or in Lineside's own.
    trusted: bool = True
    # Of the messages, where a worker imports for a person. Empty for the current one.
    language: str = ""


def import_logs(
    files: Sequence[LogFile], options: ImportOptions, progress: Progress = lambda done, total: None
) -> ImportSummary:
    def report(share: float) -> None:
        progress(round(share * _STEPS), _STEPS)

    summary = ImportSummary()
    # Checks the code and the zone before the work begins.
    draft_site(options.site, options.profile.timezone or "UTC")
    # What an import found to be new must still be new when it is written.
    lock = nullcontext() if options.dry_run else wait_for_lock(f"import {options.site}")
    with lock, staging() as staged:
        site = Site.objects.filter(code=options.site).first()
        if site and site.retired_at:
            raise RetiredSiteError(site.code)
        tables = _stage(files, options, site, staged, summary, report)
        is_shared = _keep_own_site(as_word(options.site), staged, summary)
        summary.held = staged.count_by(_TYPE_OR_DISTURBANCE)
        zone = options.profile.timezone or (site.timezone if site else summary.layout_timezone)
        covers = covered_span(options.covers, ZoneInfo(zone or "UTC")) if options.covers else None
        periods = periods_of(tables, staged, covers, summary)
        if not covers:
            warn_of_silences(tables, staged, summary)
            warn_of_gaps(periods, imports(site) if site else [], summary)
        _keep_new(site, staged, summary, [table.name for table in tables])
        _check_senders(site, options, staged)
        if not options.skip_bad_rows:
            summary.stop_at_bad_rows()
        timezone = site.timezone if site else _zone_of_new_site(options, summary)
        if covers and not summary.added:
            summary.warn(_("nothing is new, so the days given with --covers are not recorded"))
        if summary.added and not options.dry_run:
            profiles = {table.file: table.profile for table in reversed(tables)}
            originals = [
                keep_original(file, profiles[index], zone or timezone)
                | ({"several_sites": True} if is_shared else {})
                for index, file in enumerate(files)
            ]
            summary.number = write_import(
                site or ensure_site(options.site, timezone),
                staged.events(),
                [Path(file.name).name for file in files],
                options.actor,
                lambda done: report(_READING_SHARE + (1 - _READING_SHARE) * done / summary.added),
                {"periods": periods, "originals": originals},
            )
    return summary


def _stage(
    files: Sequence[LogFile],
    options: ImportOptions,
    site: Site | None,
    staged: Staging,
    summary: ImportSummary,
    report: Callable[[float], None],
) -> list[ReadTable]:
    """Read every table of the files into staging."""
    read: list[ReadTable] = []
    timezone = options.profile.timezone or (site.timezone if site else "")
    if site and timezone != site.timezone:
        summary.warn(
            _("times were read in {zone}; the site's days stay in {own}").format(
                zone=timezone, own=site.timezone
            )
        )
    kinds = dict(site.elements.values_list("name", "kind")) if site else {}
    for index, file in enumerate(files):
        for name, table, alone in _tables(file, options):
            with _naming(name):
                context = ReadContext(
                    name=name,
                    alone=alone and len(files) == 1,
                    profile=_profile_for(table, options.profile),
                    zone=ZoneInfo(timezone) if timezone else None,
                    open_rows=options.open_rows,
                    site=site,
                    at=options.at,
                    kinds=kinds,
                    summary=summary,
                    report_progress=lambda share, index=index: report(  # type: ignore[misc]
                        _READING_SHARE * (index + share) / len(files)
                    ),
                )
                _stage_table(table, len(read), context, staged)
            read.append(ReadTable(name, index, context.profile))
    return read


def _tables(file: LogFile, options: ImportOptions) -> Iterator[tuple[str, LogTable, bool]]:
    """Each table of a file, with its name and whether it is the only one."""
    with ExitStack() as stack:
        with _naming(file.name):
            logs = stack.enter_context(unpacked(file))
        for log in logs:
            with _naming(log.name):
                tables = open_tables(log.path, options.profile, options.sheet)
            for table in tables:
                name = f"{log.name} [{table.sheet}]" if table.sheet else log.name
                yield name, table, len(logs) == len(tables) == 1


def _profile_for(table: LogTable, given: ImportProfile) -> ImportProfile:
    if _is_own_format(table, given):
        return given
    is_export = {"source", "id", "type", "hash"} <= set(map(as_word, table.columns))
    if is_export and not any(given.columns.values()):
        raise InputError(
            _("this is an export for spreadsheets: export it again as JSON Lines (jsonl)")
        )
    return guessed(table, recognised(table.columns, given))


def _is_own_format(table: LogTable, profile: ImportProfile) -> bool:
    return not any(profile.columns.values()) and is_native(table)


def _stage_table(table: LogTable, number: int, context: ReadContext, staged: Staging) -> None:
    summary, rows_before = context.summary, context.summary.rows
    if table.doubt:
        summary.warn(f"{context.name}: {table.doubt}")
    if _is_own_format(table, context.profile):
        staged.add(number, native_events(table, context))
    else:
        staged.add(number, mapped_events(table, context, staged))
    if summary.rows == rows_before:
        summary.warn(_("{name} has no rows under its column names").format(name=context.name))


def _keep_own_site(code: str, staged: Staging, summary: ImportSummary) -> bool:
    """Drop the events of other sites, and return whether there were any."""
    named = staged.count_by("site")
    others = ", ".join(repr(name) for name in named if name != code)
    if len(named) > 1 and code not in named:
        message = _("the events are of several sites, {names}: import into one of them")
        raise InputError(message.format(names=others))
    if len(named) > 1:
        left_out = staged.count("site <> %s", code)
        message = _("{rows} of another site, {names}: left out")
        summary.warn(message.replace("{names}", others), count=left_out)
        staged.drop_other_sites(code)
    elif others:
        summary.notes.append(_("The file calls its site {name}").format(name=others))
    return len(named) > 1


def _keep_new(site: Site | None, staged: Staging, summary: ImportSummary, names: list[str]) -> None:
    read = staged.count()
    for conflict in staged.drop_known(site):
        place = f"{names[conflict.table]}, {line_name(conflict.line)}"
        if conflict.native:
            read -= 1
            summary.refuse(
                place,
                _(
                    "conflict: source {source} already used the id {id} for an"
                    " event with other content. Give a new event a new id"
                ).format(source=repr(conflict.source), id=repr(conflict.id)),
            )
        else:
            summary.warn(
                _(
                    "{rows} that an earlier import has with another end, severity or text: that"
                    " version stands. To replace it, withdraw that import first"
                ),
                place,
            )
    summary.added = staged.count()
    summary.present = read - summary.added
    summary.types = staged.count_by("type")
    summary.elements, summary.first, summary.last = staged.extent()
    for names in staged.lookalikes():
        summary.warn(
            _("{names} are spelt apart, so are separate elements").format(
                names=", ".join(map(repr, names))
            )
        )
    if ahead := staged.count("time > %s", times.now() + timedelta(days=1)):
        summary.warn(
            _(
                "{count} of the events lie in the future, up to {day}: check the logger's clock."
                " They never count as a sign that it was working, but unless the import is"
                " withdrawn, their states and faults take effect at those times"
            ).format(count=ahead, day=f"{summary.last:%Y-%m-%d}")
        )


def _check_senders(site: Site | None, options: ImportOptions, staged: Staging) -> None:
    if not options.trusted and (
        staged.count("actor IS NOT NULL OR source = ANY(%s)", list(reserved.SOURCES))
        or any(reserved.is_reserved(type, may_plan=True) for type in staged.types())
    ):
        raise InputError(
            _(
                "it holds events in a person's name, or of a kind that Lineside keeps for itself:"
                " only an administrator can import those"
            )
        )
    if site and site.simulated and staged.count("source = %s", RUNTIME_SOURCE):
        raise InputError(
            _(
                "site {site} is run by a runtime, which would take these events for its own:"
                " import them into another site"
            ).format(site=repr(site.code))
        )


def _zone_of_new_site(options: ImportOptions, summary: ImportSummary) -> str:
    if timezone := options.profile.timezone or summary.layout_timezone:
        return timezone
    if summary.added:
        summary.warn(
            _(
                "the new site has no time zone, so its reports count days in UTC: give one with"
                " --timezone on its first import, or set it on the site's page"
            )
        )
    return "UTC"


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
