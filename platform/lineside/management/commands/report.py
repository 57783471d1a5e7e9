from typing import Any

from django.core.management.base import CommandParser
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from journal import times
from journal.sites import find_site
from lineside import command
from reports.availability import Availability
from reports.display.figure_tables import FIGURES, MAIN_FIGURES, worst_first
from reports.display.summary import lead, summary
from reports.display.table import as_text
from reports.files import json_text
from reports.query import parse_availability_query

_WIDEST_LINE = 400


class Command(command.LinesideCommand):
    help = "Print a site's availability figures for a period"

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--site", required=True, help="the site's code")
        parser.add_argument("--from", required=True, metavar="DAY", help="the first day")
        parser.add_argument("--to", required=True, metavar="DAY", help="the last day, included")
        parser.add_argument("--format", choices=("text", "json"), default="text")
        parser.add_argument("--station", help="only the elements of this station")
        parser.add_argument("--kind", help="only the elements of this kind, such as point")
        parser.add_argument("--element", help="only this element")

    def handle(self, *args: Any, **options: Any) -> None:
        site = find_site(options["site"])
        question = parse_availability_query(site, options)
        self.catch_up(site)
        measured = question.measure(times.now())
        if options["format"] == "json":
            self.stdout.write(json_text(measured.as_json()).decode())
        else:
            self.stdout.write(_as_text(measured))


def _as_text(measured: Availability) -> str:
    headers = (Column(str(FIGURES[name].label), justify="right") for name in MAIN_FIGURES)
    table = Table("Element", *headers, box=None, pad_edge=False)
    equipment = worst_first(line for line in measured.lines if line.in_totals)
    rows = [("(total)", measured.total), *((line.element, line.figures) for line in equipment)]
    for element, figures in rows:
        cells = (as_text(getattr(figures, name), FIGURES[name].holds) for name in MAIN_FIGURES)
        table.add_row(Text(element), *cells)
    console = Console(width=_WIDEST_LINE, color_system=None)
    with console.capture() as captured:
        console.print(table)
    return f"{captured.get()}\n{' '.join(filter(None, [lead(measured), summary(measured)]))}"
