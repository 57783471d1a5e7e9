import sys
from argparse import ArgumentParser
from collections import Counter
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import msgspec

from interlocking.checking.explorer.rounds import explore, judge_steps
from interlocking.checking.failures import report as failure_report
from interlocking.checking.failures.campaign import try_failures
from interlocking.layout.model import Layout
from interlocking.layout.parts import Settings
from interlocking.layout.problems import LayoutError, suggest
from interlocking.loader import convert_layout, example_names, parse_layout, read_layout
from interlocking.simulator.scenario.runner import FailedExpectation, run_scenario
from interlocking.simulator.scenario.steps import ScenarioError, load_scenario
from interlocking.simulator.simulation import Simulation
from interlocking.table.derive import derive_table, element_kinds
from journal.errors import InputError
from journal.sites import ensure_site, find_site
from lineside import command
from lineside.operations.processes import process_pool, usable_cores
from lineside.setup.command import (
    CorrectionCommand,
    add_correction_options,
    name_warnings,
    period_given,
)
from signalbox.layouts import layout_event, load_layout_into
from signalbox.tables.formats import FORMATS


class Command(CorrectionCommand):
    help = "Check or convert a layout, derive its table, explore it, or load it into a site"

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

        def action(name: str, purpose: str) -> ArgumentParser:
            own = actions.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
            own.add_argument(
                "source",
                metavar="LAYOUT",
                help="a layout file, railML, OpenStreetMap XML, RailJSON or an example",
            )
            return own

        action("check", "name each mistake with its file and line")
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
        table = action("table", "derive the interlocking table")
        table.add_argument(
            "--format", choices=FORMATS, help="default: by the output's name, or text"
        )
        table.add_argument("--output", type=Path, metavar="PATH", help="default: standard output")
        explore = action("explore", "work the site, and look for accidents and broken rules")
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
            choices=failure_report.FORMATS,
            help="with --failures; default: by the output's name, or text",
        )
        load = action("load", "make it a site's layout: from now on, or for a period")
        load.add_argument("--site", required=True, help="created if it is new")
        load.add_argument("--simulate", action="store_true", help="have the runtime run a new site")
        load.add_argument("--timezone", metavar="ZONE", help="of a new site; default: the layout's")
        load.add_argument(
            "--reporting-delay",
            metavar="SECONDS",
            help="the safety monitor's tolerance; default: the layout's reporting_delay_s",
        )
        add_correction_options(load, timed=True)

    def needs_database(self, options: dict[str, Any]) -> bool:
        return bool(options["action"] == "load")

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
            raise command.CheckFailedError(f"{source} has {_counted(errors, 'error')}") from None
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
        _write(output, conversion.text.encode())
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
            raise command.CheckFailedError(f"{output} must be corrected before use") from None
        for warning in warnings:
            self.stderr.write(str(warning))

    def _check(self, layout: Layout, *, source: str, warnings: int, **_: Any) -> None:
        kinds = Counter(element_kinds(layout).values())
        contents = ", ".join(_counted(number, kind) for kind, number in kinds.items())
        self.stdout.write(f"{source}: no errors, {_counted(warnings, 'warning')}; {contents}")

    def _table(self, layout: Layout, *, format: str | None, output: Path | None, **_: Any) -> None:
        suffix = output.suffix[1:].lower() if output else ""
        chosen = FORMATS[format or (suffix if suffix in FORMATS else "text")]
        if output:
            _write(output, chosen.render(layout))
        elif chosen.is_text:
            self.stdout.write(chosen.render(layout).decode())
        elif sys.stdout.isatty():
            raise InputError(f"{format} is not for the screen: add --output table.{chosen.suffix}")
        else:
            sys.stdout.buffer.write(chosen.render(layout))

    def _explore(
        self,
        layout: Layout,
        *,
        steps: int,
        seed: int,
        output: Path | None,
        scenario: str | None,
        failures: bool,
        route: list[str],
        format: str | None,
        **_: Any,
    ) -> None:
        if failures:
            return self._try_failures(layout, route, format, output)
        if route or format:
            raise InputError(f"--{'route' if route else 'format'} goes with --failures: add that")
        if scenario:
            return self._judge(layout, scenario)
        if steps < 1:
            raise InputError(f"--steps {steps}: give 1 or more")
        with command.progress_bar(f"Exploring {layout.name}") as progress:
            outcome = explore(layout, steps, seed, progress)
        if outcome.failure is None:
            return self.stdout.write(
                f"{layout.name}: no violation and no stuck route in {outcome.steps} steps with seed"
                f" {seed}. Signals cleared {outcome.clearings} times, {outcome.trains} trains were"
                f" started, and {outcome.routes_run} routes were run after repairs."
            )
        text = outcome.failure.scenario(f"Found by exploring {layout.name} with seed {seed}.")
        self.stdout.write(text)
        output = output or Path(f"{Path(layout.name).name}-seed-{seed}.scenario")
        _write(output, text.encode())
        raise command.CheckFailedError(f"a violation at step {outcome.steps} is saved as {output}")

    def _try_failures(
        self, layout: Layout, routes: list[str], format: str | None, output: Path | None
    ) -> None:
        known = derive_table(layout).routes
        for name in routes:
            if name not in known:
                raise InputError(f"--route {name}: there is no such route; {suggest(name, known)}")
        if output and not output.parent.is_dir():  # said now, and not after minutes of work
            raise InputError(f"{output}: there is no such folder; give another --output")
        cores = min(usable_cores(), len(routes or known))
        with (
            process_pool(cores) if cores > 1 else nullcontext() as pool,
            command.progress_bar(f"Trying failures on {layout.name}") as progress,
        ):
            table = try_failures(layout, routes, progress, pool)
        by_name = "json" if output and output.suffix.lower() == ".json" else "text"
        text = failure_report.FORMATS[format or by_name](table)
        if output:
            _write(output, text.encode())
        self.stdout.write(failure_report.summary(table) if output else text)
        if table.violations:
            raise command.CheckFailedError(f"{_counted(table.violations, 'case')} went wrong")

    def _judge(self, layout: Layout, scenario: str) -> None:
        try:
            steps = load_scenario(scenario)
            results = run_scenario(Simulation.of(layout), steps)
            misses = [result for result in results if isinstance(result, FailedExpectation)]
        except ScenarioError as error:
            raise InputError(f"{scenario}: {error}") from None
        failure, beyond_logic = judge_steps(layout, steps)
        for accident in beyond_logic:
            self.stdout.write(
                f"{scenario}: beyond any logic at {accident.at_ms / 1000:g} s: {accident}"
            )
        if wrong := [*misses, *([failure.violation] if failure else [])]:
            raise command.CheckFailedError("\n".join(f"{scenario}: {each}" for each in wrong))
        self.stdout.write(f"{scenario}: no violation in {_counted(len(steps), 'step')}")

    def _load(
        self,
        layout: Layout,
        *,
        site: str,
        simulate: bool,
        timezone: str | None,
        reporting_delay: str | None,
        reason: str,
        **options: Any,
    ) -> None:
        if reporting_delay is not None:
            layout = _with_reporting_delay(layout, reporting_delay)
        zone = timezone or layout.timezone
        name = layout.title if site == layout.name else ""
        is_dry = options["dry_run"]
        found = (
            find_site(site) if is_dry else ensure_site(site, zone, name=name, simulated=simulate)
        )
        if simulate and not found.simulated:
            raise InputError(f"site {site!r} records real equipment: simulate under another name")
        if timezone and timezone != found.timezone:
            raise InputError(f"site {site!r} is in {found.timezone}, not {timezone}: leave it out")
        period = period_given(options, found.zone) if options["start"] or options["end"] else None
        actor = command.operator()
        if is_dry or period:
            event = layout_event(found, layout, actor, period, reason)
            self.correct(found, [event], dry_run=is_dry)
        else:
            is_new = load_layout_into(found, layout, actor=actor, reason=reason)
            verb = "now has" if is_new else "already has"
            self.stdout.write(f"Site {site} ({found.timezone}) {verb} the layout {layout.name}.")
        if not found.simulated:
            self.catch_up(found)
            for line in name_warnings(found, layout):
                self.stderr.write(line)


def _with_reporting_delay(layout: Layout, seconds: str) -> Layout:
    fields = msgspec.structs.asdict(layout.settings)
    try:
        fields["reporting_delay_s"] = float(seconds.replace(",", "."))
        return msgspec.structs.replace(layout, settings=msgspec.convert(fields, Settings))
    except (ValueError, msgspec.ValidationError):
        raise InputError(f"--reporting-delay {seconds}: give seconds from 0 to 60") from None


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give another --output") from None
