from argparse import ArgumentParser
from datetime import date
from typing import Any

from history.correcting import element_correction
from history.corrections import Life
from journal.errors import InputError
from journal.sites import find_site
from lineside.command import operator
from lineside.setup.command import CorrectionCommand, add_correction_options
from presentation.written_times import read_day, split_time


class Command(CorrectionCommand):
    help = (
        "Give an element the history of another name, or state the first and last day of its life"
    )

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME", help="what the element is to be called")
        parser.add_argument("--site", required=True)
        parser.add_argument("--alias", metavar="OTHER", help="a name whose history becomes NAME's")
        parser.add_argument("--since", metavar="DAY", help="the first day of its life")
        parser.add_argument("--until", metavar="DAY", help="the last day of its life")
        add_correction_options(parser)

    def handle(self, *, name: str, alias: str | None, reason: str, **options: Any) -> None:
        site = find_site(options["site"])
        life = Life(_day("--since", options["since"]), _day("--until", options["until"]))
        self.catch_up(site)
        event = element_correction(
            site, name, alias=alias, life=life, actor=operator(), reason=reason
        )
        self.correct(site, [event], dry_run=options["dry_run"])


def _day(option: str, text: str | None) -> date | None:
    try:
        day = read_day(split_time(text).day or "0") if text else None
    except (ValueError, ArithmeticError):
        day = date.min
    if day and not 1900 < day.year < 8999:
        raise InputError(f"{option} {text}: write the day as 2026-12-20 or 20.12.2026.")
    return day
