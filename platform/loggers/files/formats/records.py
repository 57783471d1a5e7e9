"""JSON Lines, and JSON that holds a list of objects."""

import json
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

import ijson
import msgspec

from journal.errors import InputError
from loggers.files.cells import as_word, clean
from loggers.files.formats.table import HEAD_ROWS, LogRow, LogTable, TextFile

Shape = Literal["JSON", "JSON Lines"]

_COMMENTS = ("#", "```", "//")
_PIECE = 1 << 16
# Room for the largest event. A longer line is a whole document without line breaks.
_LONGEST_LINE = 10 << 20
_MOST_COLUMNS = 1_000


class JsonRecord(NamedTuple):
    line: int
    members: dict[str, Any]
    problem: str = ""


class JsonTable(LogTable):
    def __init__(self, file: TextFile, shape: Shape) -> None:
        self._file = file
        self._shape = shape
        self.description = f"{file.encoding.name} {shape}"
        self.doubt = file.encoding.doubt
        self.head = list(islice(self.records(), HEAD_ROWS))
        if not self.head:
            raise InputError("it is empty: it holds no JSON objects")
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
        for line, text in _pieces(self._file, -1):
            try:
                yield _record(line, _decode(text))
            except (ValueError, RecursionError) as error:
                yield JsonRecord(line, {}, f"it is not valid JSON ({error})")

    def _document(self) -> Iterator[JsonRecord]:
        found = ijson.sendable_list()
        parser = ijson.items_coro(found, self._prefix(), use_float=True, multiple_values=True)
        start = 0
        for line in self._feed(parser):
            start = start or line
            for members in found:
                yield _record(start, members)
                start = line
            if found:
                start = 0
                found.clear()

    def _prefix(self) -> str:
        """Where the first list of objects is: at the top, or under a name such as "rows"."""
        events = ijson.sendable_list()
        for _ in self._feed(ijson.parse_coro(events, multiple_values=True)):
            for prefix, event, _ in events:
                if event == "start_map" and prefix.rpartition(".")[2] == "item":
                    return str(prefix)
                if event in ("end_map", "end_array") and not prefix:
                    return "" if event == "end_map" else "item"
            events.clear()
        return "item"

    def _feed(self, parser: Any) -> Iterator[int]:
        """Send the file to the parser line by line, so that records and errors have a line.

        Yields each line's number, or 0 where no record can begin.
        """
        line = 1
        try:
            for line, text in _pieces(self._file, _PIECE):
                parser.send(text.encode())
                yield line if "{" in text else 0
            parser.close()
        except UnicodeEncodeError:
            raise InputError(
                f"line {line} is not valid {self._file.encoding.name}:"
                " correct it, or name the encoding with --encoding"
            ) from None
        except ijson.JSONError as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"line {line} is not valid JSON: {cause}") from None


def json_shape(file: TextFile) -> Shape | None:
    lines = [text.strip() for _, text in islice(_pieces(file, _LONGEST_LINE), 2)]
    if not lines:
        return None
    if lines[0].startswith("["):
        return "JSON" if lines[0][1:].lstrip()[:1] in ("", "{", "]") else None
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
    return JsonRecord(line, {}, f"{members!r:.40} is not a JSON object")


def _flatten(members: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in members.items():
        if isinstance(value, dict) and prefix.count(".") < 8:
            flat.update(_flatten(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat
