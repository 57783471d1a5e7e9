"""Reads and writes the text of a scenario."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from interlocking.layout.textfile import EncodingError, decode
from interlocking.logic.units import milliseconds
from interlocking.logic.verbs import Refusal
from interlocking.simulator.field.arguments import seconds_argument

# A word in quotes, a comment, or a bare word. Inside quotes, a doubled quote stands for one.
_WORD = re.compile(r'\s*(?:"((?:[^"]|"")*)"|(#.*)|([^\s"#]+))')


class ScenarioStep(NamedTuple):
    at_ms: int
    verb: str
    args: tuple[str, ...] = ()
    line: int = 0

    def __str__(self) -> str:
        seconds = f"{self.at_ms / 1000:.3f}".rstrip("0").rstrip(".")
        return " ".join([seconds, self.verb, *map(_quoted, self.args)])


class ScenarioError(ValueError):
    """A scenario that cannot be run."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message if line is None else f"line {line}: {message}")
        self.line = line


def load_scenario(path: str | Path) -> list[ScenarioStep]:
    try:
        return parse_scenario(decode(Path(path).read_bytes()))
    except OSError as error:
        raise ScenarioError(f"{error.strerror}; give the path of a scenario file") from None
    except EncodingError as error:
        raise ScenarioError(str(error)) from None


def parse_scenario(text: str) -> list[ScenarioStep]:
    steps: list[ScenarioStep] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not (words := _words(line, number)):
            continue
        try:
            at_ms = milliseconds(seconds_argument(words[0]))
        except Refusal as refusal:
            raise ScenarioError(f"{refusal.text}; a step starts with its time", number) from None
        if len(words) < 2:
            raise ScenarioError("a verb must follow the time; to do nothing, write `wait`", number)
        if steps and at_ms < steps[-1].at_ms:
            message = f"{words[0]} s is earlier than the step before; put the steps in order"
            raise ScenarioError(message, number)
        steps.append(ScenarioStep(at_ms, words[1].lower(), tuple(words[2:]), number))
    return steps


def scenario_text(steps: Iterable[ScenarioStep]) -> str:
    return "".join(f"{step}\n" for step in steps)


def _words(line: str, number: int) -> list[str]:
    words, position, line = [], 0, line.rstrip()
    while position < len(line):
        match = _WORD.match(line, position)
        if match is None:
            raise ScenarioError("a quotation mark is not closed", number)
        quoted, comment, bare = match.groups()
        if comment is None:
            words.append(bare or quoted.replace('""', '"'))
        position = match.end()
    return words


def _quoted(word: str) -> str:
    return word if re.fullmatch(r'[^\s"#]+', word) else '"' + word.replace('"', '""') + '"'
