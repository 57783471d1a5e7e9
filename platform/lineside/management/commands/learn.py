from argparse import ArgumentParser
from itertools import chain
from pathlib import Path
from typing import Any

from diagnostics.inference.settings import turning_on
from history.correcting import ALWAYS
from history.layouts import layout_of
from journal.errors import InputError
from journal.models import Site
from journal.sites import find_site
from lineside.command import CheckFailedError, operator
from lineside.setup.channels import Channels
from lineside.setup.command import CorrectionCommand
from lineside.setup.evidence import conclusions, open_questions
from lineside.setup.learning import Learnt, learn_site
from signalbox.layouts import layout_event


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
        learnt = learn_site(Channels(site))
        found = chain.from_iterable(conclusions(learnt).values())
        self.stdout.write("\n".join([*found, "", *open_questions(learnt)]))
        if output and learnt.layout:
            try:
                output.write_text(learnt.layout_text, encoding="utf-8")
            except OSError as error:
                raise InputError(f"{output}: {error.strerror}; give another --output") from None
        if apply:
            self._apply(site, learnt)
        if not learnt.layout:
            raise CheckFailedError(f"no layout could be learnt for {site.code}")

    def _apply(self, site: Site, learnt: Learnt) -> None:
        actor, reason = operator(), "learnt from the log"
        events = learnt.channels.corrections(actor=actor, reason=reason)
        periods = learnt.channels.history.corrections.layouts.periods
        if learnt.layout and [layout_of(each.value) for each in periods] != [learnt.layout]:
            events.append(layout_event(site, learnt.layout, actor, ALWAYS, reason))
        if learnt.layout and (switch := turning_on(site, actor=actor)):
            events += switch
            self.stdout.write("Inference is now on: Lineside looks for faults in how trains move.")
        if events:
            self.correct(site, events, dry_run=False)
