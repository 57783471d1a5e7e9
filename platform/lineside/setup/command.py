"""What the commands that correct a site's history share."""

import shlex
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from typing import Any

from history.correcting import Period
from interlocking.layout.model import Layout
from journal.append import append
from journal.errors import InputError
from journal.events import CORRECTION_TYPES, UNDONE, NewEvent
from journal.models import Site
from lineside.command import LinesideCommand
from lineside.setup.names import compare_names, listed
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
        stored = zip(append(site, events).positions, events, strict=True)
        numbers = " ".join(str(number) for number, each in stored if each.type in CORRECTION_TYPES)
        self.catch_up(site)
        if not numbers:
            return
        self.stdout.write(f"Recorded as correction {numbers} of {site.code}.")
        if events[0].type != UNDONE:
            self.stdout.write(
                f"To undo: lineside corrections --site {site.code} --undo {numbers} --reason TEXT"
            )


def name_warnings(site: Site, layout: Layout) -> Iterator[str]:
    """The logged names that a layout does not fit, with the command for each match on offer."""
    names = compare_names(site, layout)
    for name, logged, drawn in names.clashes:
        yield f"warning: {name!r} is a {logged} in the log, but a {drawn} in the layout"
    if not names.unmatched:
        return
    yield (
        f"warning: logged names that match nothing in the layout: {len(names.unmatched)}."
        " Until they are matched, the layout's elements count as not observed."
    )
    for each in (each for each in names.unmatched if each.offers):
        yield f"  {each.name!r} may be {' or '.join(f'{names.drawn[o]} {o}' for o in each.offers)}:"
        alias = ["--site", site.code, f"--alias={each.name}", "--reason", "logged name"]
        yield f"    lineside element {shlex.join([each.offers[0], *alias])}"
    if rest := [each.name for each in names.unmatched if not each.offers]:
        yield f"  No match was found for: {listed(rest)}"
    if names.unlogged:
        yield f"  The log has nothing of: {listed(names.unlogged)}"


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
