from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from exports.bundle.check import check_bundle
from journal.errors import InputError
from journal.models import Site
from journal.sites import find_site
from journal.verify import ChainVerdict, vanished_sites, verify_site
from lineside import command
from lineside.operations.each_site import for_each_site
from signalbox.runtime.recovery import check_inputs


class Command(command.LinesideCommand):
    help = "Check that no event was changed, removed or inserted, in the journal or in a bundle"
    seals_afterwards = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "bundle", nargs="?", type=Path, help="check this evidence bundle instead"
        )
        parser.add_argument("--key", help="the fingerprint or PEM file of the bundle's signer")
        parser.add_argument("--site", help="check this site only")
        parser.add_argument(
            "--inputs",
            action="store_true",
            help="also execute the runtime's recorded inputs again, and compare the events",
        )

    def needs_database(self, options: dict[str, Any]) -> bool:
        return options["bundle"] is None and options["key"] is None

    def handle(
        self,
        *,
        bundle: Path | None,
        key: str | None,
        site: str | None,
        inputs: bool,
        **options: Any,
    ) -> None:
        if bundle and (site or inputs):
            raise InputError(
                "--site and --inputs are for the journal: leave them out with a bundle"
            )
        if bundle:
            self._check_bundle(bundle, key)
        elif key is not None:
            raise InputError("--key is for a bundle: name the bundle's file too")
        else:
            self._check_journal(site)
            if inputs:
                self._check_inputs(site)

    def _check_bundle(self, bundle: Path, key: str | None) -> None:
        verdict = check_bundle(bundle, key)
        self.stdout.write("\n".join(verdict.lines()))
        if verdict.problems:
            raise command.CheckFailedError(f"{bundle} failed its check")

    def _check_inputs(self, site: str | None) -> None:
        for each in [find_site(site)] if site else Site.objects.filter(simulated=True):
            found = check_inputs(each)
            if found.difference:
                raise command.CheckFailedError(f"{each.code}: {found.difference}")
            if found.left_out:
                self.stdout.write(
                    f"{each.code}: {found.left_out} inputs were recorded under another version of"
                    " the logic, and are not executed"
                )
            if found.executed or not found.left_out:
                self.stdout.write(f"{each.code}: its inputs give the same events again")

    def _check_journal(self, site: str | None) -> None:
        verdicts = [] if site else list(vanished_sites())
        sites = [find_site(site)] if site else list(Site.objects.all())
        verdicts += for_each_site(verify_site, sites, "Verifying")
        for verdict in verdicts:
            self.stdout.write(_describe(verdict))
        if not verdicts:
            self.stdout.write("The journal is empty.")
        if damaged := [verdict.site_code for verdict in verdicts if verdict.problem]:
            raise command.CheckFailedError(f"the journal is damaged: {', '.join(damaged)}")


def _describe(verdict: ChainVerdict) -> str:
    if verdict.problem:
        return f"{verdict.site_code}: DAMAGED: {verdict.problem}"
    counts = f"events: {verdict.events}, seals: {verdict.seals}"
    if verdict.warning:
        return f"{verdict.site_code}: WARNING: its hashes fit, but {verdict.warning} ({counts})"
    return f"{verdict.site_code}: intact ({counts}, head: {verdict.head_hash})"
