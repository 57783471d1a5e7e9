"""From the text of a RailJSON file to a layout, with a line for each problem."""

import json
import re
from pathlib import PurePath
from typing import Any

import msgspec

from interlocking.layout.importing.imported import Imported
from interlocking.layout.problems import KeyPath, LayoutError, Problem
from interlocking.layout.railjson import checks
from interlocking.layout.railjson.convert import convert
from interlocking.layout.railjson.routes import listed_routes
from interlocking.layout.railjson.runs import find_runs
from interlocking.layout.railjson.schema import Infrastructure, Switch

# The layout's checks speak of `track`, which here may be either of these.
_KEYS = {"track": ("switches", "track_sections"), "switches": ("switches", "track_section_links")}


def is_railjson(text: str) -> bool:
    return re.search(r'"track_sections"\s*:', text) is not None


class RailJsonReader:
    def __init__(self, text: str) -> None:
        self._text = text

    def read(self, file: str) -> Imported:
        """The layout, named after the file. Raises LayoutError."""
        infrastructure = _with_links_as_switches(self._parse())
        problems = list(checks.check(infrastructure))
        if not all(problem.warning for problem in problems):
            raise LayoutError(problems)
        converted = convert(infrastructure, PurePath(file).stem, find_runs(infrastructure), {})
        return Imported(
            converted.layout,
            f"RailJSON {infrastructure.version}",
            problems + converted.warnings,
            len(infrastructure.signals),
            len(infrastructure.detectors),
            listed_routes(infrastructure, converted),
        )

    def _parse(self) -> Infrastructure:
        try:
            document = json.loads(self._text)
        except json.JSONDecodeError as error:
            message = f"not valid JSON at column {error.colno}: {error.msg}; export it again"
            raise LayoutError([Problem((), message, line=error.lineno)]) from None
        except (RecursionError, ValueError):
            message = "its nesting or its numbers are beyond any RailJSON; export it again"
            raise LayoutError([Problem((), message)]) from None
        # Earlier versions have other shapes, whose errors would hide the cause.
        version = str(document.get("version", 3)) if isinstance(document, dict) else "3"
        if version.split(".")[0] != "3":
            message = f"RailJSON {version} is not known; export it as version 3"
            raise LayoutError([Problem(("version",), message)])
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


def _with_links_as_switches(infrastructure: Infrastructure) -> Infrastructure:
    """The same network with `link` switches. A link that repeats a switch or a link is dropped."""
    switches = list(infrastructure.switches)
    joined = {end: switch for switch in switches for end in switch.ports.values()}
    for link in infrastructure.track_section_links:
        if link.src not in joined or joined[link.src] is not joined.get(link.dst):
            switches.append(Switch(link.id, "link", {"A": link.src, "B": link.dst}))
            joined |= {link.src: switches[-1], link.dst: switches[-1]}
    return msgspec.structs.replace(infrastructure, switches=switches)


def _explain(error: str, document: Any) -> Problem:
    """Names the faulty object by its id, where msgspec counts to it."""
    message, _, place = error.partition(" - at ")
    path: list[str | int] = re.findall(r"\w+", place)
    if len(path) > 1 and str(path[1]).isdigit():
        item = document[path[0]][int(path[1])]
        path[1] = str(item.get("id", path[1])) if isinstance(item, dict) else path[1]
    return Problem(tuple(path), f"{message}; correct it to RailJSON 3")
