from argparse import ArgumentParser
from datetime import datetime
from pathlib import Path
from typing import Any

from history.correcting import wiring_correction
from history.events import history_of
from history.wiring import SiteWiring
from journal import times
from journal.errors import InputError
from journal.models import Site
from journal.sites import find_site
from lineside.command import operator
from lineside.setup.command import CorrectionCommand, add_correction_options, period_given
from lineside.setup.meanings import wiring_text
from loggers.yaml_files import load_yaml


class Command(CorrectionCommand):
    help = "Say what a site's contacts mean, for the past too; or print the wiring in force"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a wiring file")
        parser.add_argument("--site", required=True)
        add_correction_options(parser, timed=True)

    def handle(self, *, file: Path | None, reason: str, **options: Any) -> None:
        site = find_site(options["site"])
        period = period_given(options, site.zone)
        if file is None:
            self._print(site, period.start or times.now())
            return
        event = wiring_correction(
            site, load_yaml(file, SiteWiring), period, actor=operator(), reason=reason
        )
        self.correct(site, [event], dry_run=options["dry_run"])

    def _print(self, site: Site, time: datetime) -> None:
        if (loaded := history_of(site).corrections.wirings.at(time)) is None:
            raise InputError(f"site {site.code!r} has no wiring for that time: give a wiring file")
        self.stdout.write(wiring_text(loaded.wiring))
