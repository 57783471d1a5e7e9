from argparse import ArgumentParser
from datetime import date
from typing import Any

from diagnostics.maintenance.entries import today
from diagnostics.maintenance.periodic.due import due_by
from journal.errors import InputError
from journal.sites import find_site
from lineside import command
from reports.files import json_text


class Command(command.LinesideCommand):
    help = "List the periodic tests that are due by a day, the earliest first"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        parser.add_argument("--on", metavar="DAY", help="such as 2026-03-31; without it, today")
        parser.add_argument("--format", choices=("text", "json"), default="text")

    def handle(self, *, on: str | None, format: str, **options: Any) -> None:
        site = find_site(options["site"])
        try:
            day = today(site) if on is None else date.fromisoformat(on.strip())
        except ValueError:
            raise InputError(f"--on {on!r} is not a day: write it as 2026-03-31") from None
        self.catch_up(site)
        tests = due_by(site, day)
        if format == "json":
            self.stdout.write(json_text({"due": [each.as_json() for each in tests]}).decode())
            return
        for test in tests:
            line = f"{test.due}  {test.element}: {test.task}{' (failed)' if test.failed_at else ''}"
            # Names come from senders, and a terminal obeys control characters.
            self.stdout.write("".join(each if each.isprintable() else " " for each in line))
        if not tests:
            self.stdout.write(f"Nothing is due at {site.code} by {day}.")
