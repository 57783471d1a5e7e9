"""Finds, reads and checks a layout. The one way in for every kind of layout file."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from interlocking.design import checks as design_checks
from interlocking.layout.checks import crossings as crossing_checks
from interlocking.layout.checks import detection as detection_checks
from interlocking.layout.checks import rolling_stock as train_checks
from interlocking.layout.checks import track as layout_checks
from interlocking.layout.file import LayoutFile
from interlocking.layout.importing.document import is_xml
from interlocking.layout.importing.imported import Imported
from interlocking.layout.importing.reader import XmlReader
from interlocking.layout.importing.routes import DerivedRoute, compare
from interlocking.layout.importing.writer import layout_text
from interlocking.layout.joining import join
from interlocking.layout.model import Layout
from interlocking.layout.pieces import Boundary
from interlocking.layout.problems import LayoutError, Problem
from interlocking.layout.railjson.reader import RailJsonReader, is_railjson
from interlocking.layout.textfile import EncodingError, decode
from interlocking.layout.yaml_reader import YamlReader
from interlocking.logic.routing import journeys
from interlocking.table import checks as table_checks
from interlocking.table import line_checks
from interlocking.table.derive import derive_table

_EXAMPLES = Path(__file__).parent / "examples"

# Each check may rely on a layout in which those before it found no error.
_CHECKS: tuple[Callable[[Layout], Iterable[Problem]], ...] = (
    layout_checks.check,
    detection_checks.check,
    crossing_checks.check,
    design_checks.check,
    train_checks.check,
    line_checks.check,
    table_checks.check,
    journeys.check,
)


def example_names() -> list[str]:
    return sorted(path.stem for path in _EXAMPLES.glob("*.yaml"))


def load_layout(source: str | Path) -> Layout:
    """The layout in a file or a shipped example. Raises LayoutError."""
    return read_layout(source)[0]


def read_layout(source: str | Path, check_design: bool = True) -> tuple[Layout, list[Problem]]:
    """Like `load_layout`, with the warnings too. A crossing's designer may waive C1 to C6."""
    path = Path(source)
    if str(source) in example_names() and not path.is_file():
        path = _EXAMPLES / f"{source}.yaml"
    try:
        raw = path.read_bytes()
    except OSError as error:
        examples = ", ".join(example_names())
        message = f"{error.strerror}; give a layout file or one of the examples: {examples}"
        raise LayoutError([Problem((), message, file=str(source))]) from None
    return parse_layout(raw, str(source), check_design)


def parse_layout(raw: bytes, file: str, check_design: bool = True) -> tuple[Layout, list[Problem]]:
    """A file's content as a layout, and its warnings. Raises LayoutError."""
    layout, problems, _ = _parse(raw, file, check_design)
    return layout, problems


def _parse(
    raw: bytes, file: str, check_design: bool
) -> tuple[Layout, list[Problem], Imported | None]:
    reader: YamlReader | RailJsonReader | XmlReader
    reader = yaml = YamlReader()
    layout = imported = None
    try:
        if is_xml(raw) or is_railjson(text := decode(raw)):
            reader = XmlReader(raw) if is_xml(raw) else RailJsonReader(text)
            imported = reader.read(file)
            layout, problems = imported.layout, list(imported.assumptions)
        elif (entries := yaml.read(text, LayoutFile)) is not None:
            layout, problems = join(entries), []
        else:
            raise LayoutError(_of_another_format(yaml.problems) or yaml.problems)
        problems += check_layout(layout, check_design, names_detectors=reader is yaml)
    except EncodingError as error:
        problems = [Problem((), str(error))]
    except LayoutError as error:
        problems = error.problems
    problems = [p._replace(file=file, line=p.line or reader.line_of(p.path)) for p in problems]
    problems.sort(key=lambda problem: problem.line or 0)
    if layout is None or not all(problem.warning for problem in problems):
        raise LayoutError(problems)
    return layout, problems, imported


class Conversion(NamedTuple):
    """A layout file made from another tool's file."""

    text: str
    summary: str
    assumptions: list[str]
    comparison: list[str]  # of the file's own routes, if it has any, with the derived ones


def convert_layout(raw: bytes, file: str, timezone: str = "UTC") -> Conversion:
    """railML, OpenStreetMap XML or RailJSON as a layout file. Raises LayoutError."""
    layout, _, imported = _parse(raw, file, check_design=True)
    if imported is None:
        message = "it is a layout file already; give railML, OpenStreetMap XML or RailJSON"
        raise LayoutError([Problem((), message, file=file)])
    assumptions = [
        f"{problem.path[-1]}: {problem.message}" if problem.path else problem.message
        for problem in imported.assumptions
    ]
    ends = (end for piece in layout.pieces.values() for end in piece.ends.values())
    if any(isinstance(end, Boundary) and end.name for end in ends):
        assumptions.append("a route to a buffer stop is named after its last section")
    layout = replace(layout, timezone=timezone)
    assumptions.append(f"the time zone is {timezone}, and every setting has its default")
    # A layout file must name a detector that can work.
    uncountable = [layout.pieces[str(p.path[1])].section for p in detection_checks.check(layout)]
    if uncountable:
        listed = ", ".join(uncountable)
        assumptions.append(f"sections that no axle counter can serve get track circuits: {listed}")
        circuits = {s: replace(layout.sections[s], detection="track_circuit") for s in uncountable}
        layout = replace(layout, sections=layout.sections | circuits)
    derived = [
        DerivedRoute(plan.name, plan.start, plan.end_signal, plan.sections[-1], plan.points)
        for plan in derive_table(layout).routes.values()
    ]
    comparison = compare(imported.routes, derived) if imported.routes else []
    summary = _summary(imported, len(derived))
    remarks = [f"Converted from {Path(file).name}. {summary}", "Assumed:"]
    text = layout_text(layout, [*remarks, *(f"- {each}" for each in assumptions)])
    return Conversion(text, summary, assumptions, comparison)


def _summary(imported: Imported, routes: int) -> str:
    def counted(counts: dict[str, int]) -> str:
        words = (f"{n} {noun}{'s' * (n != 1)}" for noun, n in counts.items() if n)
        return ", ".join(words) or "only plain track"

    layout = imported.layout
    kinds = Counter(p.kind.replace("_", " ") for p in layout.pieces.values() if p.kind != "plain")
    held = {
        "signal": imported.signals,
        "detector": imported.detectors,
        "route": len(imported.routes),
    }
    signals = Counter(f"{signal.kind} signal" for signal in layout.signals.values())
    made = {**kinds, **signals, "section": len(layout.sections), "derived route": routes}
    return (
        f"The {imported.format} file holds {counted({**kinds, **held})}. "
        f"The layout has {counted(made)}."
    )


def _of_another_format(problems: list[Problem]) -> list[Problem]:
    """The problem with a file's `format`, if it has one.

    What else seems wrong in such a file may be right in its own format.
    """
    message = "this Lineside reads format 1 only; write 1, or update Lineside for a later format"
    return [p._replace(message=message) for p in problems if p.path == ("format",)]


def check_layout(
    layout: Layout, check_design: bool = True, names_detectors: bool = True
) -> Iterator[Problem]:
    """The problems of a layout, up to the first check that finds an error.

    An imported file does not choose its detectors, so no detector's limits can refuse it.
    Nor can a length that is not known.
    """
    for check in _CHECKS:
        if check is design_checks.check and not check_design:
            continue
        problems = list(check(layout))
        if check is detection_checks.check and not names_detectors:
            problems = [problem._replace(warning=True) for problem in problems]
        if not layout.lengths_known:
            is_design = check is design_checks.check
            problems = [_if_real(p) if p.rests_on_lengths or is_design else p for p in problems]
        yield from problems
        if not all(problem.warning for problem in problems):
            return


def _if_real(problem: Problem) -> Problem:
    message = f"if the lengths are real, {problem.message}"
    return problem._replace(message=message, warning=True, rests_on_lengths=True)
