from argparse import ArgumentParser
from typing import Any

from history.deriving import rebuild
from journal import stream
from journal.models import Site
from journal.sites import find_site
from lineside import command
from lineside.operations.archive import staying_archived
from lineside.operations.each_site import for_each_site


class Command(command.LinesideCommand):
    help = "Derive alarms, counters and all other tables again from the journal"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--site", help="rebuild this site only")

    def handle(self, *, site: str | None, **options: Any) -> None:
        sites = [find_site(site)] if site else list(Site.objects.all())
        with staying_archived(sites, command.operator()):
            for_each_site(rebuild, sites, "Rebuilding")
        passed_over = 0
        for each in sites:
            self.stdout.write(f"{each.code}: rebuilt (events: {stream.head(each).position})")
            passed_over += each.projection_failures.count()
            self.warn_of_failures(each)
        if passed_over:
            raise command.CheckFailedError(f"events that were passed over: {passed_over}")
