import shutil
import sys
import tempfile
from argparse import ArgumentParser
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Any, get_args

from journal.errors import InputError
from journal.sites import find_site
from journal.times import format_instant
from lineside import command
from lineside.setup.command import CorrectionCommand
from loggers.files.importer import ImportOptions, LogFile, import_logs
from loggers.files.imports import imports, plan_import_withdrawal, withdraw_import
from loggers.files.profile import FIELDS, DurationUnit, RowKind, find_profile
from loggers.files.summary import ImportSummary

_PROFILE_SETTINGS = (
    *("timezone", "encoding", "date_order", "repeated_hour", "on", "off", "source", "rows"),
    *("wide", "pattern", "year", "split", "duration_unit", "interval_ms", "element"),
)


class Command(CorrectionCommand):
    help = "Import a log: a table, a workbook, JSON, Parquet or plain text, also packed"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("files", nargs="*", metavar="FILE", help="a log, or - for standard input")
        add("--site", required=True, help="the site's code; a new site is created")
        add("--timezone", help="of the file's local times, and of a new site")
        add(
            "--map",
            action="append",
            default=[],
            metavar="FIELD=COLUMN",
            help=f"the column of a field: {', '.join(FIELDS)}. Join two columns with +",
        )
        add("--rows", choices=get_args(RowKind), help="what a row is; guessed if not given")
        add("--wide", action="store_true", help="each channel has a column of its own")
        add("--pattern", metavar="REGEX", help="for lines of text: named groups are the columns")
        add("--year", type=int, metavar="N", help="of the first row, where dates have none")
        add("--split", metavar="SEP", help="what stands between several elements in a cell")
        add("--duration-unit", choices=get_args(DurationUnit), help="of the duration's numbers")
        add(
            "--covers",
            nargs=2,
            type=date.fromisoformat,
            metavar="DAY",
            help="the first and last day for which the file is a whole record",
        )
        add("--element", metavar="NAME", help="the element of a file that names none")
        add("--at", default="", metavar="TIME", help="the time of curves whose file gives none")
        add("--interval-ms", type=float, metavar="MS", help="the time between a curve's samples")
        add("--profile", default="", help="wincc, a saved profile, or a YAML file")
        add("--encoding", help="such as cp1250, where the file leaves it uncertain")
        add("--open-rows", choices=["keep", "skip"], default="keep", help="rows with no end")
        add("--dry-run", action="store_true", help="check everything and write nothing")
        add("--skip-bad-rows", action="store_true", help="leave out rows that cannot be read")
        add("--date-order", choices=["dmy", "mdy", "ymd"], help="for dates such as 03/04/2026")
        add("--repeated-hour", choices=["first", "second"], help="where row order does not tell")
        add("--on", action="append", metavar="WORD", help="a state that means a fault came")
        add("--off", action="append", metavar="WORD", help="a state that means it went")
        add("--sheet", default="", help="the one sheet of a workbook to read")
        add("--source", help="a name for the logger, where a site has several")
        add("--list", action="store_true", help="list the site's imports")
        add("--withdraw", type=int, metavar="NUMBER", help="take back a mistaken import")
        add("--reason", default="", help="why it is withdrawn")

    def handle(self, *args: Any, **options: Any) -> None:
        actions = [bool(options["files"]), options["list"], options["withdraw"] is not None]
        if sum(actions) != 1:
            raise InputError("give one of: the files to import, --list, or --withdraw NUMBER")
        if options["reason"] and options["withdraw"] is None:
            raise InputError("--reason says why an import is withdrawn: it goes with --withdraw")
        if options["list"]:
            self._list(options["site"])
        elif options["files"]:
            self._import(options)
        elif options["dry_run"]:
            site = find_site(options["site"])
            _run, notices = plan_import_withdrawal(
                site, options["withdraw"], actor=command.operator(), reason=options["reason"]
            )
            self.correct(site, notices, dry_run=True)
        else:
            site = find_site(options["site"])
            run = withdraw_import(
                site, options["withdraw"], actor=command.operator(), reason=options["reason"]
            )
            self.stdout.write(f"Withdrew import {run.number}: {run.events:,} events.")
            self.catch_up(site)

    def _import(self, given: dict[str, Any]) -> None:
        profile = find_profile(given["profile"], given["site"]).overridden(
            columns=_columns(given["map"]), **{name: given[name] for name in _PROFILE_SETTINGS}
        )
        options = ImportOptions(
            site=given["site"],
            profile=profile,
            sheet=given["sheet"],
            covers=tuple(given["covers"]) if given["covers"] else None,
            at=given["at"],
            open_rows=given["open_rows"],
            skip_bad_rows=given["skip_bad_rows"],
            dry_run=given["dry_run"],
            actor=command.operator(),
        )
        with ExitStack() as stack:
            files = [_rereadable(name, stack) for name in given["files"]]
            with command.progress_bar("Importing") as progress:
                summary = import_logs(files, options, progress)
        self._report(summary, options)

    def _report(self, summary: ImportSummary, options: ImportOptions) -> None:
        verb = "would be added (dry run)" if options.dry_run else "added"
        for doubt in summary.doubts:
            self.stderr.write(f"warning: {doubt}")
        lines = [
            *summary.notes,
            f"Read as: {summary.consequence}.",
            f"Rows read: {summary.rows}. Events {verb}: {summary.added}."
            f" Already there: {summary.present}.",
            *(f"  {count:>9}  {type}" for type, count in summary.types.items()),
        ]
        if summary.first and summary.last:
            span = f"{format_instant(summary.first)} to {format_instant(summary.last)}"
            lines.append(f"Elements: {summary.elements}. Times: {span}.")
        if summary.number:
            lines.append(
                f"To undo: lineside ingest --site {options.site} --withdraw {summary.number}"
            )
        self.stdout.write(_printable("\n".join(lines)))
        for warning in summary.warnings:
            self.stderr.write(f"warning: {warning}")

    def _list(self, code: str) -> None:
        site = find_site(code)
        for run in imports(site):
            self.stdout.write(
                f"{run.number}\t{run.time.astimezone(site.zone):%Y-%m-%d %H:%M}\t{run.actor}"
                f"\t{run.events} events\t{'withdrawn' if run.withdrawn else 'stands'}"
                f"\t{_printable(', '.join(run.files))}"
            )


def _columns(maps: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for each in maps:
        field, equals, column = (part.strip() for part in each.partition("="))
        if not equals:
            raise InputError(f"--map {each!r} is not FIELD=COLUMN, such as --map time=Start")
        field = field.lower()
        columns[field] = f"{columns[field]}+{column}" if field in columns else column
    return columns


def _rereadable(name: str, stack: ExitStack) -> LogFile:
    """The named log as a file.

    A log is read more than once, so a pipe is copied to a file first.
    """
    path = Path(name)
    if name != "-" and not path.is_fifo():
        return LogFile(path, name)
    copy = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(
        sys.stdin.buffer if name == "-" else stack.enter_context(path.open("rb")), copy
    )
    copy.flush()
    return LogFile(Path(copy.name), "standard input" if name == "-" else name)


def _printable(text: str) -> str:
    """The text with letters that the terminal lacks escaped, so that printing cannot fail after a
    finished import.
    """
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
