"""JSON Lines, and JSON that holds a list of objects."""

import json
import reprlib
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

import ijson
import msgspec
from django.utils.translation import gettext as _

from journal.errors import InputError
from loggers.files.cells import as_word, clean
from loggers.files.context import line_name
from loggers.files.formats.table import (
    HEAD_ROWS,
    LONGEST_RECORD,
    LogRow,
    LogTable,
    TextFile,
    too_long,
)

Shape = Literal["JSON", "JSON Lines"]

_COMMENTS = ("#", "```", "//")
_PIECE = 1 << 18
# The parser keeps the path of every level, so its memory grows with the square of the depth.
_DEEPEST = 100
# Once parsed, even the shortest value takes time and memory.
_TOKEN_SIZE = 12
_LEVELS = {"start_map": 1, "start_array": 1, "end_map": -1, "end_array": -1}
_MOST_COLUMNS = 1_000


class JsonRecord(NamedTuple):
    line: int
    members: dict[str, Any]
    problem: str = ""


class JsonTable(LogTable):
    def __init__(self, file: TextFile, shape: Shape) -> None:
        self._file = file
        self._shape = shape
        self._list_prefix = self._prefix() if shape == "JSON" else ""
        self.description = f"{file.encoding.name} {shape}"
        self.doubt = file.encoding.doubt
        self.head = list(islice(self.records(), HEAD_ROWS))
        if not self.head:
            raise InputError(_("it is empty: it holds no JSON objects"))
        if all(record.problem for record in self.head):
            raise InputError(f"{line_name(self.head[0].line)}: {self.head[0].problem}")
        self.columns = []
        self.find_columns(self.head)

    def find_columns(self, records: Iterator[JsonRecord] | list[JsonRecord]) -> None:
        names = {as_word(name): name for name in self.columns}
        for record in records:
            if len(names) < _MOST_COLUMNS:
                for name in _flatten(record.members):
                    names.setdefault(as_word(name), name)
        self.columns = list(names.values())

    def share_read(self) -> float:
        return self._file.share_read()

    def rows(self, columns: Sequence[int]) -> Iterator[LogRow]:
        words = [as_word(self.columns[column]) for column in columns]
        for line, members, problem in self.records():
            values = {as_word(name): value for name, value in _flatten(members).items()}
            yield LogRow(line, [clean(values.get(word)) for word in words], problem)

    def records(self) -> Iterator[JsonRecord]:
        return self._lines() if self._shape == "JSON Lines" else self._document()

    def _lines(self) -> Iterator[JsonRecord]:
        for line, text in _pieces(self._file, LONGEST_RECORD + 1):
            if len(text) > LONGEST_RECORD:
                raise too_long(line)
            try:
                yield _record(line, _decode(text))
            except RecursionError:
                yield JsonRecord(line, {}, _too_deep())
            except ValueError as error:
                yield JsonRecord(line, {}, _("it is not valid JSON ({error})").format(error=error))

    def _document(self) -> Iterator[JsonRecord]:
        found = ijson.sendable_list()
        parser = ijson.items_coro(found, self._list_prefix, use_float=True, multiple_values=True)
        start = held = 0
        for line, text, size in self._feed(parser):
            # No record can begin in a line without a brace.
            begins = line if "{" in text else 0
            start, held = start or begins, held + size
            for members in found:
                yield _record(start, members)
                start = begins
            if found:
                start = held = 0
                found.clear()
            elif held > LONGEST_RECORD:
                raise too_long(start or line)

    def _prefix(self) -> str:
        """Where the first list of objects is: at the top, or under a name such as "rows"."""
        events, held = ijson.sendable_list(), 0
        for line, _text, size in self._feed(ijson.parse_coro(events, multiple_values=True)):
            for prefix, event, _value in events:
                if event == "start_map" and prefix.rpartition(".")[2] == "item":
                    return str(prefix)
                if event in ("end_map", "end_array") and not prefix:
                    return "" if event == "end_map" else "item"
            events.clear()
            if (held := held + size) > LONGEST_RECORD:
                raise too_long(line)
        return "item"

    def _feed(self, parser: Any) -> Iterator[tuple[int, str, int]]:
        """Send the file to the parser line by line, so that records and errors have a line.

        Yields each piece with its line, and the size that it counts for.
        """
        line, depth, events = 1, 0, ijson.sendable_list()
        # It keeps no paths, and so can find out safely how deep the next piece goes.
        scout = ijson.basic_parse_coro(events, multiple_values=True, use_float=True)
        try:
            for line, text in _pieces(self._file, _PIECE):
                scout.send(content := text.encode())
                for event, _value in events:
                    if (depth := depth + _LEVELS.get(event, 0)) > _DEEPEST:
                        raise InputError(f"{line_name(line)}: {_too_deep()}")
                size = max(len(text), _TOKEN_SIZE * len(events))
                events.clear()
                parser.send(content)
                yield line, text, size
            parser.close()
        except UnicodeEncodeError:
            raise InputError(
                _(
                    "line {line} is not valid {encoding}: correct it, or name the encoding with"
                    " --encoding"
                ).format(line=line, encoding=self._file.encoding.name)
            ) from None
        except ijson.JSONError as error:
            raise InputError(
                _("line {line} is not valid JSON: {error}").format(
                    line=line, error=str(error).splitlines()[0]
                )
            ) from None


def _too_deep() -> str:
    return _("its JSON is nested too deeply to be a log")


def json_shape(file: TextFile) -> Shape | None:
    lines = [text.strip() for _line, text in islice(_pieces(file, LONGEST_RECORD), 2)]
    if not lines:
        return None
    if lines[0].startswith("["):
        return "JSON" if lines[0][1:].lstrip()[:1] in ("", "{", "[", "]") else None
    if not lines[0].startswith("{"):
        return None
    if len(lines) == 1:
        wraps_rows = '"source"' not in lines[0] and "[" in lines[0]
        return "JSON" if wraps_rows else "JSON Lines"
    whole = lines[0].rstrip(",").endswith("}") or (lines[1][0] == "{" and "[" not in lines[0])
    return "JSON Lines" if whole else "JSON"


def _pieces(file: TextFile, longest: int) -> Iterator[tuple[int, str]]:
    with file.open() as text:
        line, at_start = 1, True
        while piece := text.readline(longest):
            content = piece.strip(" \t\n\0\x1a\ufeff") if at_start else piece
            if content and not (at_start and content.startswith(_COMMENTS)):
                yield line, piece.lstrip("\ufeff")
            at_start = piece.endswith("\n")
            line += at_start


def _decode(text: str) -> object:
    try:
        return msgspec.json.decode(text)
    except (msgspec.DecodeError, UnicodeError):
        # Slower, but it takes the NaN that Python and pandas write, and says where an error is.
        return json.loads(text.rstrip().removesuffix(","))


def _record(line: int, members: object) -> JsonRecord:
    if isinstance(members, dict):
        return JsonRecord(line, members)
    return JsonRecord(
        line, {}, _("{value} is not a JSON object").format(value=reprlib.repr(members))
    )


def _flatten(members: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in members.items():
        if isinstance(value, dict) and prefix.count(".") < 8:
            flat.update(_flatten(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat
