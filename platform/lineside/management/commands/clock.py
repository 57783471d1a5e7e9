import json
import shlex
from argparse import ArgumentParser
from typing import Any

from diagnostics.clocks.agreement import OWN_SOURCES
from diagnostics.clocks.estimate import estimates, sources_of
from diagnostics.clocks.evidence import evidence, finding
from diagnostics.clocks.proposals import Proposal, proposals_from
from history.correcting import clock_correction
from history.corrections import MOST_UNCERTAINTY_S
from history.events import history_of
from journal.errors import InputError
from journal.models import Site
from journal.sites import find_site
from journal.times import EARLIEST, LATEST, format_instant
from lineside.command import operator
from lineside.setup.command import (
    CorrectionCommand,
    add_correction_options,
    number_given,
    period_given,
)

_ONLY_TO_CORRECT = ("drift", "uncertainty", "reason", "dry_run")


class Command(CorrectionCommand):
    help = "Estimate or state how far a clock was wrong. A statement's period is in its own time"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        parser.add_argument("--against", metavar="SOURCE", help="the clock to compare with")
        parser.add_argument(
            "--format", choices=["text", "json"], default="text", help="of an estimate"
        )
        parser.add_argument("--source", help="whose clock it is")
        parser.add_argument(
            "--ahead",
            metavar="SECONDS",
            help="at --from, or else at the source's first event; negative if it was behind,"
            " and 0 if it was right",
        )
        parser.add_argument("--drift", metavar="SECONDS_A_DAY", help="what it gained each day")
        parser.add_argument("--uncertainty", metavar="SECONDS", help="of --ahead; 0.5 if not given")
        add_correction_options(parser, timed=True)

    def handle(self, **options: Any) -> None:
        site = find_site(options["site"])
        if options["ahead"] is not None and options["source"]:
            self._correct(site, options)
        elif (
            options["ahead"] is not None
            or not options["against"]
            or any(map(options.get, _ONLY_TO_CORRECT))
        ):
            raise InputError(
                "give --source and --ahead to correct a clock, or only --against for an estimate"
            )
        else:
            self._estimate(site, options)

    def _correct(self, site: Site, options: dict[str, Any]) -> None:
        uncertainty = options["uncertainty"]
        event = clock_correction(
            site,
            options["source"],
            number_given("--ahead", str(options["ahead"])),
            number_given("--drift", str(options["drift"] or 0)),
            period_given(options, site.zone),
            against=options["against"],
            uncertainty_s=number_given("--uncertainty", uncertainty) if uncertainty else None,
            actor=operator(),
            reason=options["reason"],
        )
        self.correct(site, [event], dry_run=options["dry_run"])
        if not options["against"] and len(sources_of(history_of(site))) > 2:
            self.stderr.write(
                "warning: this clock now counts as agreeing with each of the site's others."
                " If you compared it with just one, name that with --against"
            )

    def _estimate(self, site: Site, options: dict[str, Any]) -> None:
        self.catch_up(site)
        history, against, wanted = history_of(site), options["against"], options["source"]
        names = sources_of(history)
        known = ", ".join(names) or "none"
        for name in filter(None, (against, wanted)):
            if name not in names:
                raise InputError(f"site {site.code!r} has no source {name!r}; it has: {known}")
        start, end = period_given(options, site.zone)
        period = start or EARLIEST, end or LATEST
        rows: list[dict[str, object]] = []
        lines = []
        for name, estimate in estimates(history, against, period).items():
            if wanted and name != wanted:
                continue
            if estimate is None:
                rows.append({"source": name, "ahead_s": None, "basis": None})
                lines.append(f"{name}: nothing that both saw shows how far it is from {against}.")
                continue
            proposals = proposals_from(history, estimate, against, period)
            texts = [
                *(finding(each, site.zone) for each in proposals),
                *evidence(estimate, site.zone),
            ]
            rows.append({"source": name, "ahead_s": proposals[0].ahead_s, "basis": " ".join(texts)})
            lines += [f"{name}, compared with {against}:", *(f"  {text}" for text in texts)]
            if name not in OWN_SOURCES and estimate.uncertainty_s <= MOST_UNCERTAINTY_S:
                lines += ["  To correct it:", *(f"    {_command(site, e)}" for e in proposals)]
        if options["format"] == "json":
            self.stdout.write(json.dumps({"sources": rows}, indent=2))
        else:
            self.stdout.write("\n".join(lines) or f"Site {site.code} has no other source.")


def _command(site: Site, proposal: Proposal) -> str:
    assert proposal.start and proposal.end
    words = ["lineside", "clock", "--site", site.code, "--source", proposal.source]
    words += ["--against", proposal.against, "--ahead", f"{proposal.ahead_s:.3f}"]
    words += [
        "--drift",
        f"{proposal.drift_s_per_day:.4f}",
        "--uncertainty",
        str(proposal.uncertainty_s),
    ]
    words += ["--from", format_instant(proposal.start), "--to", format_instant(proposal.end)]
    return shlex.join([*words, "--reason", "as estimated"])
