"""Checking and converting a layout, and deriving its table."""

import sys
from argparse import ArgumentParser, _SubParsersAction
from collections import Counter
from pathlib import Path
from typing import Any

from interlocking.layout.model import Layout
from interlocking.layout.problems import LayoutError
from interlocking.loader import convert_layout, example_names, parse_layout, read_layout
from interlocking.table.derive import element_kinds
from journal.errors import InputError
from lineside.console import CheckFailedError, ConsoleCommand
from lineside.layout_actions.output import counted, write
from signalbox.tables.formats import FORMATS


def add_action(actions: "_SubParsersAction[Any]", name: str, purpose: str) -> ArgumentParser:
    own: ArgumentParser = actions.add_parser(
        name, help=purpose, description=purpose, allow_abbrev=False
    )
    own.add_argument(
        "source",
        metavar="LAYOUT",
        help="a layout file, railML, OpenStreetMap XML, RailJSON or an example",
    )
    return own


class LayoutFileCommand(ConsoleCommand):
    def add_arguments(self, parser: ArgumentParser) -> None:
        self.add_actions(parser.add_subparsers(dest="action", required=True, metavar="ACTION"))

    def add_actions(self, actions: "_SubParsersAction[Any]") -> None:
        add_action(actions, "check", "name each mistake with its file and line")
        purpose = "make a layout file from another tool's, and list what was assumed"
        convert = actions.add_parser(
            "convert", help=purpose, description=purpose, allow_abbrev=False
        )
        convert.add_argument(
            "source", metavar="FILE", help="railML 2 or 3, OpenStreetMap XML or RailJSON"
        )
        convert.add_argument(
            "--output", type=Path, required=True, metavar="FILE", help="the layout file to write"
        )
        table = add_action(actions, "table", "derive the interlocking table")
        table.add_argument(
            "--format", choices=FORMATS, help="default: by the output's name, or text"
        )
        table.add_argument("--output", type=Path, metavar="PATH", help="default: standard output")
        explore = add_action(
            actions, "explore", "work the site, and look for accidents and broken rules"
        )
        explore.add_argument("--steps", type=int, default=10_000, help="default: %(default)s")
        explore.add_argument("--seed", type=int, default=0, help="the same seed gives the same run")
        explore.add_argument(
            "--output",
            type=Path,
            metavar="PATH",
            help="for a failing scenario, or the table of failures",
        )
        instead = explore.add_mutually_exclusive_group()
        instead.add_argument("--scenario", metavar="FILE", help="judge these steps instead")
        instead.add_argument(
            "--failures",
            action="store_true",
            help="try every single failure at every stage instead",
        )
        explore.add_argument(
            "--route",
            action="append",
            default=[],
            metavar="NAME",
            help="with --failures: only this route",
        )
        explore.add_argument(
            "--format",
            choices=("text", "json"),
            help="with --failures; default: by the output's name, or text",
        )

    def handle(self, *, action: str, source: str, **options: Any) -> None:
        if action == "convert":
            self._convert(Path(source), options["output"])
            return
        try:
            layout, warnings = read_layout(source)
        except LayoutError as error:
            if action != "check" or not (Path(source).is_file() or source in example_names()):
                raise InputError(str(error)) from None
            self.stderr.write(str(error))
            errors = sum(not problem.warning for problem in error.problems)
            raise CheckFailedError(f"{source} has {counted(errors, 'error')}") from None
        for warning in warnings:
            self.stderr.write(str(warning))
        getattr(self, f"_{action}")(layout, source=source, warnings=len(warnings), **options)

    def _convert(self, source: Path, output: Path) -> None:
        try:
            conversion = convert_layout(source.read_bytes(), str(source))
        except OSError as error:
            raise InputError(f"{source}: {error.strerror}; give a file to convert") from None
        except LayoutError as error:
            raise InputError(str(error)) from None
        if output.exists() and output.samefile(source):
            raise InputError(f"{output} is the file to convert; give another --output")
        write(output, conversion.text.encode())
        self.stdout.write(f"Wrote {output}. {conversion.summary}")
        for title, lines in (
            ("Assumed", conversion.assumptions),
            ("Routes", conversion.comparison),
        ):
            if lines:
                self.stdout.write("\n- ".join([f"{title}:", *lines]))
        try:
            _, warnings = parse_layout(conversion.text.encode(), str(output))
        except LayoutError as error:
            self.stderr.write(str(error))
            raise CheckFailedError(f"{output} must be corrected before use") from None
        for warning in warnings:
            self.stderr.write(str(warning))

    def _check(self, layout: Layout, *, source: str, warnings: int, **_: Any) -> None:
        kinds = Counter(element_kinds(layout).values())
        contents = ", ".join(counted(number, kind) for kind, number in kinds.items())
        self.stdout.write(f"{source}: no errors, {counted(warnings, 'warning')}; {contents}")

    def _table(self, layout: Layout, *, format: str | None, output: Path | None, **_: Any) -> None:
        suffix = output.suffix[1:].lower() if output else ""
        chosen = FORMATS[format or (suffix if suffix in FORMATS else "text")]
        if output:
            write(output, chosen.render(layout))
        elif chosen.is_text:
            self.stdout.write(chosen.render(layout).decode())
        elif sys.stdout.isatty():
            raise InputError(f"{format} is not for the screen: add --output table.{chosen.suffix}")
        else:
            sys.stdout.buffer.write(chosen.render(layout))

    def _explore(self, layout: Layout, **options: Any) -> None:
        # The simulator and the interlocking are slow to load.
        from lineside.layout_actions.exploring import explore_layout

        explore_layout(self.stdout, layout, **options)
