"""From the text of a RailJSON file to a layout, with a line for each problem."""

import json
import re
from pathlib import PurePath
from typing import Any

import msgspec

from interlocking.layout.model import Layout
from interlocking.layout.problems import KeyPath, LayoutError, Problem
from interlocking.layout.railjson import checks
from interlocking.layout.railjson.convert import convert
from interlocking.layout.railjson.schema import Infrastructure

# The layout's checks speak of `track`, which here may be either of these.
_KEYS = {"track": ("switches", "track_sections")}


def is_railjson(text: str) -> bool:
    return re.search(r'"track_sections"\s*:', text) is not None


class RailJsonReader:
    def __init__(self, text: str) -> None:
        self._text = text

    def read(self, file: str) -> tuple[Layout, list[Problem]]:
        """The layout, named after the file, and its warnings. Raises LayoutError."""
        infrastructure = self._parse()
        problems = list(checks.check(infrastructure))
        if not all(problem.warning for problem in problems):
            raise LayoutError(problems)
        layout, warnings = convert(infrastructure, PurePath(file).stem)
        return layout, problems + warnings

    def _parse(self) -> Infrastructure:
        try:
            document = json.loads(self._text)
        except json.JSONDecodeError as error:
            message = f"not valid JSON at column {error.colno}: {error.msg}; export it again"
            raise LayoutError([Problem((), message, line=error.lineno)]) from None
        except (RecursionError, ValueError):
            message = "its nesting or its numbers are beyond any RailJSON; export it again"
            raise LayoutError([Problem((), message)]) from None
        try:
            return msgspec.convert(document, Infrastructure, strict=False)
        except msgspec.ValidationError as error:
            raise LayoutError([_explain(str(error), document)]) from None

    def line_of(self, path: KeyPath) -> int | None:
        """The line of the object whose id is the path's second key, else that of its first."""
        for key in _KEYS.get(str(path[0]), path[:1]) if path else ():
            if (start := self._text.find(f'"{key}"')) < 0:
                continue
            for name in path[1:2]:
                spellings = (json.dumps(name, ensure_ascii=escaped) for escaped in (False, True))
                pattern = re.compile(rf'"id"\s*:\s*({"|".join(map(re.escape, spellings))})')
                found = pattern.search(self._text, start)
                start = found.start() if found else -1
            if start >= 0:
                return self._text.count("\n", 0, start) + 1
        return None


def _explain(error: str, document: Any) -> Problem:
    """Names the faulty object by its id, where msgspec counts to it."""
    message, _, place = error.partition(" - at ")
    path: list[str | int] = re.findall(r"\w+", place)
    if len(path) > 1 and str(path[1]).isdigit():
        item = document[path[0]][int(path[1])]
        path[1] = str(item.get("id", path[1])) if isinstance(item, dict) else path[1]
    return Problem(tuple(path), f"{message}; correct it to RailJSON 3")
