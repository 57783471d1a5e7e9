import json
from argparse import ArgumentParser
from typing import Any

import msgspec

from interlocking.design.calculation import DesignStep, calculate, figure
from interlocking.design.proposal import Proposal
from interlocking.design.survey import survey
from interlocking.layout.problems import LayoutError, suggest
from interlocking.loader import read_layout
from journal.errors import InputError
from lineside import command
from signalbox.design import words
from signalbox.design.forms import ProposalForm


class Command(command.LinesideCommand):
    help = "Work out a level crossing's design, from figures or from a layout"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("layout", nargs="?", help="a layout file or an example's name")
        parser.add_argument("crossing", nargs="?", help="one of its crossings (default: all)")
        parser.add_argument("--format", choices=("text", "json"), default="text")
        form = ProposalForm({}, Proposal())
        for title, fields in form.groups:
            group = parser.add_argument_group(str(title))
            for field in fields:
                choices = [value for value, _ in getattr(field.field, "choices", ())]
                default = f"; default {field.value()}" if field.value() else ""
                group.add_argument(
                    _option(field.name),
                    metavar="|".join(choices) or "N",
                    help=f"{field.label}{default}",
                )

    def needs_database(self, options: dict[str, Any]) -> bool:
        return False

    def handle(self, *, layout: str | None, crossing: str | None, **options: Any) -> None:
        given = {name: options[name] for name in words.FIGURES if options[name] is not None}
        proposals = {name: _with(given, base) for name, base in _bases(layout, crossing).items()}
        steps = {name: calculate(proposal) for name, proposal in proposals.items()}
        if options["format"] == "json":
            designs = [{"crossing": n, "figures": proposals[n], "steps": steps[n]} for n in steps]
            document = msgspec.to_builtins({"designs": designs})
            self.stdout.write(json.dumps(document, ensure_ascii=False, indent=2))
        else:
            self.stdout.write("\n\n".join(_text(name, each) for name, each in steps.items()))
        if failed := {s.rule for each in steps.values() for s in each if s.passed is False}:
            raise command.CheckFailedError(f"the design fails {', '.join(sorted(failed))}")


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _bases(source: str | None, crossing: str | None) -> dict[str | None, Proposal]:
    if source is None:
        return {None: Proposal()}
    try:
        layout, _ = read_layout(source, check_design=False)
    except LayoutError as error:
        raise InputError(str(error)) from None
    if not layout.crossings:
        raise InputError(f"{source} has no crossings; leave the layout out and give the figures")
    if crossing is not None and crossing not in layout.crossings:
        raise InputError(
            f"{source} has no crossing '{crossing}'; {suggest(crossing, layout.crossings)}"
        )
    return {
        name: survey(layout, name)
        for name in ([crossing] if crossing else sorted(layout.crossings))
    }


def _with(given: dict[str, Any], base: Proposal) -> Proposal:
    form = ProposalForm(given, base)
    if not form.is_valid():
        mistakes = (f"{_option(name)} {form.data[name]}: {e[0]}" for name, e in form.errors.items())
        raise InputError("\n".join(mistakes))
    return form.proposal


def _text(crossing: str | None, steps: list[DesignStep]) -> str:
    lines = [] if crossing is None else [f"Crossing {crossing}"]
    for step in steps:
        if step.passed is None:
            result, working = (
                f"{figure(step.value)} {step.unit}",
                f"{step.formula} = {step.numbers}",
            )
        else:
            result, working = "pass" if step.passed else "FAIL", f"{step.formula}: {step.numbers}"
        lines += [f"{step.rule:<4}{words.STEPS[step.name]}: {result}", f"      {working}"]
    return "\n".join(lines)
