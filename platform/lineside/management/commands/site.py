from argparse import ArgumentParser
from typing import Any

from journal.retirement import reinstate, retire
from journal.sites import find_site
from lineside import command


class Command(command.LinesideCommand):
    help = "Retire a site, which keeps its history but takes no more events, or reinstate it"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("action", choices=["retire", "reinstate"])
        parser.add_argument("code", help="the site's code")

    def handle(self, *, action: str, code: str, **options: Any) -> None:
        change, state = (retire, "retired") if action == "retire" else (reinstate, "in service")
        is_news = change(find_site(code), command.operator())
        self.stdout.write(f"{code} is {'now' if is_news else 'already'} {state}.")
