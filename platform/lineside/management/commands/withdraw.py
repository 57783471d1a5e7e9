from argparse import ArgumentParser
from typing import Any

from journal.sites import find_site
from lineside.command import operator
from lineside.setup.command import CorrectionCommand, add_correction_options
from lineside.setup.withdrawal import plan_withdrawal


class Command(CorrectionCommand):
    help = "Take a range of the events that a source sent out of all searches, alarms and figures"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        parser.add_argument("--source", required=True, help="who sent them")
        parser.add_argument(
            "--first", required=True, type=int, metavar="POSITION", help="as the event's page shows"
        )
        parser.add_argument(
            "--last", type=int, metavar="POSITION", help="included; without it, only the first"
        )
        add_correction_options(parser)

    def handle(self, *, source: str, first: int, last: int | None, **options: Any) -> None:
        site = find_site(options["site"])
        last = first if last is None else last
        planned = plan_withdrawal(
            site, source, first, last, actor=operator(), reason=options["reason"]
        )
        self.stdout.write(planned.extent)
        self.correct(site, [planned.notice], dry_run=options["dry_run"])
