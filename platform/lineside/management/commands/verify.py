from argparse import ArgumentParser
from typing import Any

from journal.models import Site
from journal.sites import find_site
from journal.verify import Verdict, vanished_sites, verify_site
from lineside import command


class Command(command.Command):
    help = "Check that no stored event was changed, removed or inserted"
    seals_afterwards = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", help="check this site only")

    def handle(self, *, site: str | None, **options: Any) -> None:
        verdicts = [] if site else list(vanished_sites())
        for each in [find_site(site)] if site else Site.objects.all():
            with command.progress_bar(f"Verifying {each.code}") as progress:
                verdicts.append(verify_site(each, progress))
        for verdict in verdicts:
            self.stdout.write(_describe(verdict))
        if not verdicts:
            self.stdout.write("The journal is empty.")
        if damaged := [verdict.site_code for verdict in verdicts if verdict.problem]:
            raise command.CheckFailedError(f"the journal is damaged: {', '.join(damaged)}")


def _describe(verdict: Verdict) -> str:
    if verdict.problem:
        return f"{verdict.site_code}: DAMAGED: {verdict.problem}"
    counts = f"events: {verdict.events}, seals: {verdict.seals}"
    return f"{verdict.site_code}: intact ({counts}, head: {verdict.head_hash})"
