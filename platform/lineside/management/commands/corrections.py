from argparse import ArgumentParser
from typing import Any

from history.correcting import undoing
from history.events import history_of
from history.listing import listed_corrections
from journal.errors import InputError
from journal.sites import find_site
from lineside.command import operator
from lineside.setup.command import CorrectionCommand, add_correction_options
from presentation.wording.sentences import sentence


class Command(CorrectionCommand):
    help = "List a site's corrections and withdrawals, or undo some"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        parser.add_argument("--undo", type=int, nargs="+", metavar="NUMBER", help="as listed")
        add_correction_options(parser)

    def handle(self, *, undo: list[int] | None, reason: str, dry_run: bool, **options: Any) -> None:
        site = find_site(options["site"])
        if undo:
            events = [
                undoing(site, number, actor=operator(), reason=reason)
                for number in dict.fromkeys(undo)
            ]
            self.correct(site, events, dry_run=dry_run)
            return
        if reason or dry_run:
            raise InputError("--reason and --dry-run go with --undo NUMBER")
        listed = listed_corrections(history_of(site))
        for event, undone_by in listed:
            made_at = f"{event.time.astimezone(site.zone):%Y-%m-%d %H:%M}"
            remark = f" [undone by {undone_by.position}]" if undone_by else ""
            told = sentence(event, site.zone)
            self.stdout.write(
                f"{event.position:>8}  {made_at}  {event.actor or '-'}  {told}{remark}"
            )
        if not listed:
            self.stdout.write(f"Site {site.code} has no corrections.")
