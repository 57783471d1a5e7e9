from argparse import ArgumentParser, BooleanOptionalAction
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from history.archive.reading import files_between
from history.archive.returning import bring_back
from journal.archive.places import events_place
from journal.archive.reading import files_of
from journal.errors import InputError
from journal.models import Site
from journal.sites import find_site
from journal.times import check_instant, midnight
from lineside import command
from lineside.operations.archive import (
    archive_site,
    give_back_space,
    is_worth_shrinking,
    note_move,
)
from reports.periods import local_day


class Command(command.LinesideCommand):
    help = "Move old events to signed Parquet files, list those files, or bring events back"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", help="this site only; by default every site")
        job = parser.add_mutually_exclusive_group()
        job.add_argument("--before", metavar="DAY", help="archive the events before this day")
        job.add_argument(
            "--bring-back",
            nargs=2,
            metavar=("FIRST", "LAST"),
            help="put the events of these days back into the database",
        )
        job.add_argument(
            "--moved", action="store_true", help="the files have been moved to the place in --to"
        )
        parser.add_argument("--to", type=Path, metavar="FOLDER", help="by default the file store")
        parser.add_argument(
            "--shrink",
            action=BooleanOptionalAction,
            help="whether to rewrite the tables, which gives the space back but pauses recording;"
            " by default if a tenth of all events has left",
        )

    def handle(self, *, site: str | None, to: Path | None, **options: Any) -> None:
        sites = [find_site(site)] if site else list(Site.objects.railway())
        if to and not (options["before"] or options["moved"]):
            raise InputError("--to needs --before, which says up to which day to archive")
        if to and not (to.is_dir() or (to.parent.is_dir() and not to.exists())):
            raise InputError(f"there is no folder {to}")
        folder, removed = to and to.resolve(), 0
        for each in sites:
            if options["before"] is not None:
                removed += self._archive(each, _start_of(each, options["before"]), folder)
            elif options["bring_back"]:
                self._bring_back(each, *options["bring_back"])
            elif options["moved"]:
                self.stdout.write(f"{each.code}: files found there: {note_move(each, folder)}")
            elif not options["shrink"]:
                self._list(each)
        if removed or options["shrink"]:
            self._free_space(removed, options["shrink"])

    def _archive(self, site: Site, before: datetime, folder: Path | None) -> int:
        with command.progress_bar(f"Archiving {site.code}") as progress:
            done = archive_site(site, before, folder, actor=command.operator(), progress=progress)
        if done.events:
            self.stdout.write(
                f"{site.code}: archived {done.events:,} events"
                f" (files: {done.files}, bytes: {done.size:,})"
            )
        else:
            self.stdout.write(f"{site.code}: no more events before that day can leave the database")
        return done.events

    def _bring_back(self, site: Site, first: str, last: str) -> None:
        start, end = _start_of(site, first), _start_of(site, last, following=True)
        if end <= start:
            raise InputError(f"{last} is before {first}: give the earlier day first")
        with command.progress_bar(f"Bringing back {site.code}") as progress:
            files = files_between(site, start, end - timedelta.resolution)
            self.stdout.write(
                f"{site.code}: brought back {bring_back(site, files, progress):,} events"
            )

    def _list(self, site: Site) -> None:
        if not (files := files_of(site)):
            self.stdout.write(f"{site.code}: nothing is archived")
        for file in files:
            out = "all are in the database too"
            if file.removed and file.first_time and file.last_time:
                first, last = (local_day(site.zone, at) for at in (file.first_time, file.last_time))
                out = f"{file.removed:,} only there, from {first} to {last}"
            self.stdout.write(
                f"{site.code}: events {file.first} to {file.last} in {events_place(file)} ({out})"
            )

    def _free_space(self, removed: int, shrink: bool | None) -> None:
        shrink = is_worth_shrinking(removed) if shrink is None else shrink
        if give_back_space(shrink=shrink) and shrink:
            self.stdout.write("The tables were rewritten, and their free space given back.")
        else:
            self.stdout.write(
                ("The tables are in use, and were not rewritten. " if shrink else "")
                + "New events will use the free space. `lineside archive --shrink` gives it back."
            )


def _start_of(site: Site, day: str, *, following: bool = False) -> datetime:
    try:
        start = midnight(site.zone, date.fromisoformat(day.strip()) + timedelta(days=following))
        check_instant(start)
    except (ValueError, OverflowError):
        raise InputError(f"{day!r} is not a day: write it as 2026-03-31") from None
    return start
