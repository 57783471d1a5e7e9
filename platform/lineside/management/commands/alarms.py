from argparse import ArgumentParser
from typing import Any

from diagnostics.alarms.queries import alarms_at
from journal import times
from journal.sites import find_site
from lineside import command
from lineside.api.views.alarms import AlarmSerializer
from reports.files import json_text


class Command(command.LinesideCommand):
    help = "List a site's alarms in every state, newest first"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", required=True)
        parser.add_argument("--format", choices=("text", "json"), default="text")

    def handle(self, *, format: str, **options: Any) -> None:
        site = find_site(options["site"])
        self.catch_up(site)
        alarms = alarms_at([site], times.now()).order_by("-raised_at", "id")
        if format == "json":
            listed = [dict(each) for each in AlarmSerializer(alarms, many=True).data]
            self.stdout.write(json_text({"alarms": listed}).decode())
            return
        for alarm in alarms:
            raised_at = f"{alarm.raised_at.astimezone(site.zone):%Y-%m-%d %H:%M:%S}"
            # Names come from senders, and a terminal obeys control characters.
            name = "".join(each if each.isprintable() else " " for each in str(alarm))
            self.stdout.write(f"{raised_at}  {alarm.severity:<11}  {alarm.state:<14}  {name}")
        if not alarms:
            self.stdout.write(f"Site {site.code} has had no alarms.")
