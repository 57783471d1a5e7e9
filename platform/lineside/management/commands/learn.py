from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from journal.errors import InputError
from journal.sites import find_site
from lineside.command import CheckFailedError, operator
from lineside.setup.command import CorrectionCommand
from lineside.setup.evidence import conclusions, open_questions
from lineside.setup.learning import learn_site


class Command(CorrectionCommand):
    help = "Propose a site's wiring and layout from its recorded contacts and states"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        parser.add_argument("--output", type=Path, metavar="FILE", help="write the layout here")
        parser.add_argument(
            "--apply", action="store_true", help="put both in force, for the past too"
        )

    def handle(self, *, output: Path | None, apply: bool, **options: Any) -> None:
        site = find_site(options["site"])
        self.catch_up(site)
        learnt = learn_site(site)
        self.stdout.write("\n".join([*conclusions(learnt), "", *open_questions(learnt)]))
        if output and learnt.layout:
            try:
                output.write_text(learnt.layout_text, encoding="utf-8")
            except OSError as error:
                raise InputError(f"{output}: {error.strerror}; give another --output") from None
        reason = "learnt from the log"
        if apply and (events := learnt.corrections(site, actor=operator(), reason=reason)):
            self.correct(site, events, dry_run=False)
        if not learnt.layout:
            raise CheckFailedError(f"no layout could be learnt for {site.code}")
