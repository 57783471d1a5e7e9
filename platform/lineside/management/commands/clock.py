from argparse import ArgumentParser
from typing import Any

from history.correcting import clock_correction
from journal.sites import find_site
from lineside.command import operator
from lineside.setup.command import (
    CorrectionCommand,
    add_correction_options,
    number_given,
    period_given,
)


class Command(CorrectionCommand):
    help = "State how far a source's clock was wrong. --from and --to are in the source's own time"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        parser.add_argument("--source", required=True, help="whose clock it is")
        parser.add_argument(
            "--ahead",
            required=True,
            metavar="SECONDS",
            help="at --from, or else at the source's first event; negative if it was behind",
        )
        parser.add_argument(
            "--drift", default="0", metavar="SECONDS_A_DAY", help="what it gained each day"
        )
        add_correction_options(parser, timed=True)

    def handle(self, *, source: str, ahead: str, drift: str, reason: str, **options: Any) -> None:
        site = find_site(options["site"])
        event = clock_correction(
            site,
            source,
            number_given("--ahead", ahead),
            number_given("--drift", drift),
            period_given(options, site.zone),
            actor=operator(),
            reason=reason,
        )
        self.correct(site, [event], dry_run=options["dry_run"])
