"""Finds, reads and checks a layout. The one way in for every kind of layout file."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from interlocking.design import checks as design_checks
from interlocking.layout.checks import crossings as crossing_checks
from interlocking.layout.checks import detection as detection_checks
from interlocking.layout.checks import rolling_stock as train_checks
from interlocking.layout.checks import track as layout_checks
from interlocking.layout.file import LayoutFile
from interlocking.layout.joining import join
from interlocking.layout.model import Layout
from interlocking.layout.problems import LayoutError, Problem
from interlocking.layout.railjson.reader import RailJsonReader, is_railjson
from interlocking.layout.textfile import EncodingError, decode
from interlocking.layout.yaml_reader import YamlReader
from interlocking.logic.routing import journeys
from interlocking.table import checks as table_checks
from interlocking.table import line_checks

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
    reader: YamlReader | RailJsonReader
    reader = yaml = YamlReader()
    layout = None
    try:
        if is_railjson(text := decode(raw)):
            reader = RailJsonReader(text)
            layout, problems = reader.read(file)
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
    return layout, problems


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

    RailJSON does not say how trains are detected, so no detector's limits can refuse it.
    """
    for check in _CHECKS:
        if check is design_checks.check and not check_design:
            continue
        problems = list(check(layout))
        if check is detection_checks.check and not names_detectors:
            problems = [problem._replace(warning=True) for problem in problems]
        yield from problems
        if not all(problem.warning for problem in problems):
            return
