import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from django.core.management.base import CommandParser
from django.http import QueryDict

from exports.extract import Extract
from exports.formats import FORMATS, ExportFormat, export, file_name, find_format
from exports.selection import select
from history.archive.reading import files_between
from history.archive.returning import bring_back
from journal.errors import InputError
from journal.models import Site
from journal.sites import find_site
from lineside import command
from search.filters import PARAMETERS

_FILTERS = {name: each for name, each in PARAMETERS.items() if name not in ("site", "background")}
_FILTERS_OF_DERIVED_DATA = ("q", "kind", "station")
_TEXT_FORMATS = ("jsonl", "csv")


class Command(command.LinesideCommand):
    help = "Export a site's events, or those that match a search"

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--site", required=True, help="the site's code")
        parser.add_argument(
            "--format", choices=FORMATS, help="by default what --output ends in, or else jsonl"
        )
        parser.add_argument("--output", type=Path, help="a file or folder; by default stdout")
        parser.add_argument(
            "--semicolons", action="store_true", help="CSV with semicolons and decimal commas"
        )
        parser.add_argument(
            "--archived", action="store_true", help="first bring back the period's archived events"
        )
        filters = parser.add_argument_group("filters")
        for name, parameter in _FILTERS.items():
            flag = "text" if name == "q" else name
            filters.add_argument(
                f"--{flag}",
                dest=name,
                metavar=flag.upper(),
                action="append" if parameter.many else "store",
                help=str(parameter.help),
            )

    def handle(self, *args: Any, **options: Any) -> None:
        site = find_site(options["site"])
        path = options["output"] and Path(options["output"])
        path = None if str(path) == "-" else path
        name = options["format"] or _format_of(path)
        if options["semicolons"] and name != "csv":
            raise InputError(f"--semicolons is for --format csv, and this is {name}")
        format = find_format(name, semicolons=options["semicolons"])
        if format.name == "bundle" or any(options[each] for each in _FILTERS_OF_DERIVED_DATA):
            self.catch_up(site)
        choose = partial(select, _query(site, options), Site.objects.all(), background=True)
        if options["archived"]:
            with command.progress_bar(f"Bringing back {site.code}") as progress:
                bring_back(site, files_between(site, *choose().periods[site]), progress)
        selection = choose()
        with command.progress_bar(f"Exporting {site.code}") as progress:
            extract = Extract(selection, command.operator(), progress)
            asked, path = path, _destination(path, extract, format)
            with _opened(path) as target:
                export(extract, format, target)
        if path and path != asked and extract.damaged:
            path = path.rename(path.with_name(file_name(extract, format)))
        if path:
            print(f"{extract.events_read:,} events written to {path}", file=sys.stderr)
        if extract.key_fingerprint:
            print(f"Key fingerprint: {extract.key_fingerprint}", file=sys.stderr)
        for warning in extract.warnings:
            print(f"warning: {warning}", file=sys.stderr)
        if extract.archived:
            print("Add --archived to export those too.", file=sys.stderr)


def _query(site: Site, options: dict[str, Any]) -> QueryDict:
    query = QueryDict(mutable=True)
    query["site"] = site.code
    for name in _FILTERS:
        if (given := options[name]) is not None:
            query.setlist(name, given if isinstance(given, list) else [given])
    return query


def _format_of(path: Path | None) -> str:
    by_suffix = {f".{format.extension}": format.name for format in FORMATS.values()}
    return by_suffix.get(path.suffix.lower() if path else "", "jsonl")


def _destination(path: Path | None, extract: Extract, format: ExportFormat) -> Path | None:
    if path is None and format.name not in _TEXT_FORMATS and sys.stdout.isatty():
        path = Path()
    return path / file_name(extract, format) if path and path.is_dir() else path


@contextmanager
def _opened(path: Path | None) -> Iterator[IO[bytes]]:
    """The output, open for writing.

    A file gets its name only once it is whole, so a failure leaves an older one as it was.
    """
    if path is None:
        yield sys.stdout.buffer
        return
    is_stream = path.exists() and not path.is_file()
    final = path if is_stream else path.resolve()
    draft = path if is_stream else final.with_name(f".lineside-{os.getpid()}.part")
    try:
        target = draft.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with target:
            yield target
            if not is_stream:
                os.fsync(target.fileno())
                draft.replace(final)
    finally:
        if not is_stream:
            draft.unlink(missing_ok=True)
