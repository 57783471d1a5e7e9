"""What the commands that correct a site's history share."""

from argparse import ArgumentParser
from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

from history.correcting import Period
from journal.append import append
from journal.errors import InputError
from journal.events import UNDONE, NewEvent
from journal.models import Site
from lineside.command import LinesideCommand
from lineside.setup.preview import preview
from presentation.typed_time import TypedTime, read_time

_MOST_REPORTS = 20


class CorrectionCommand(LinesideCommand):
    def correct(self, site: Site, events: Sequence[NewEvent], *, dry_run: bool) -> None:
        """Record some corrections and see them through, or only say what they would change."""
        self.catch_up(site)
        if dry_run:
            found = preview(site, events)
            self.stdout.write(f"{found} Nothing was recorded.")
            for report in found.reports[:_MOST_REPORTS]:
                self.stdout.write(f"  {report.title}")
            return
        numbers = " ".join(map(str, append(site, events).positions))
        self.catch_up(site)
        self.stdout.write(f"Recorded as correction {numbers} of {site.code}.")
        if events[0].type != UNDONE:
            self.stdout.write(
                f"To undo: lineside corrections --site {site.code} --undo {numbers} --reason TEXT"
            )


def add_correction_options(parser: ArgumentParser, *, timed: bool = False) -> None:
    if timed:
        parser.add_argument("--from", dest="start", metavar="TIME", help="when it begins to hold")
        parser.add_argument(
            "--to", dest="end", metavar="TIME", help="the last day, or first time not included"
        )
    parser.add_argument("--reason", default="", metavar="TEXT", help="why; reports quote it")
    parser.add_argument(
        "--dry-run", action="store_true", help="say what it would change, and record nothing"
    )


def period_given(options: dict[str, Any], zone: tzinfo) -> Period:
    start, end = _typed("--from", options["start"]), _typed("--to", options["end"])
    return Period(start.start(zone) if start else None, end.end(zone) if end else None)


def number_given(option: str, text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        raise InputError(f"{option} {text}: give a number of seconds, such as 40 or -1.5") from None


def _typed(option: str, text: str | None) -> TypedTime | None:
    try:
        return read_time(text) if text else None
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
