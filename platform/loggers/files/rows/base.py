"""What the readers of all kinds of row have in common."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec

from loggers.files.cells import is_nothing
from loggers.files.columns import Binding
from loggers.files.context import ReadContext
from loggers.files.formats.table import LogTable
from loggers.files.values import read_name

# The text of each field of one row.
Cells = dict[str, str]

# A log says the same few things again and again, so each is worked out once.
REMEMBERED = 8_192
_BIT_ADDRESS = re.compile(r"\d+[.,]\d*[1-9]\d*")


class RowEvent(NamedTuple):
    """One thing that a row says happened, as the fields of a LogEntry."""

    type: str
    element: str
    code: str = ""
    severity: str = ""
    state: str = ""
    data: str = ""


def with_data(type: str, element: str, data: dict[str, Any]) -> RowEvent:
    return RowEvent(type, element, data=msgspec.json.encode(data).decode())


class RowReader(ABC):
    """Reads rows of one kind. It is shown them all, concludes, and then reads each."""

    # Whether a row has a start and an end, and is not one change.
    has_intervals = False
    # Whether rows state every contact again, so that only changes are news.
    repeats_states = False

    def __init__(self, table: LogTable, binding: Binding, context: ReadContext) -> None:
        self.table = table
        self.binding = binding
        self.context = context
        self.profile = context.profile
        # Fields that hold addresses such as 4.1, beside which 4.0 is not the number 4.
        self._addressed: set[str] = set()

    def see(self, cells: Cells) -> None:
        for field in ("element", "code"):
            if (text := cells.get(field, ""))[:1].isdecimal() and _BIT_ADDRESS.fullmatch(text):
                self._addressed.add(field)

    def conclude(self) -> None:  # noqa: B027
        pass

    @abstractmethod
    def read(self, cells: Cells, line: int) -> Sequence[RowEvent]:
        """What the row says. Raises ValueError if it cannot be read."""

    def name(self, field: str, text: str) -> str:
        exact = field in self._addressed or (field == "element" and text in self.context.kinds)
        return read_name(field, text, exact=exact)

    def elements(self, cell: str) -> list[str]:
        """The elements that a cell names: at least one."""
        parts = [cell]
        if separator := self.profile.split:
            parts = [part.strip() for part in cell.split(separator) if part.strip()] or [""]
        names = (self.name("element", part or self.profile.element) for part in parts)
        return list(dict.fromkeys(names))

    def optional_elements(self, cells: Cells) -> list[str]:
        cell = "" if is_nothing(cells.get("element", "")) else cells["element"]
        return self.elements(cell) if cell or self.profile.element else [""]

    def bind_other_columns(self) -> dict[str, str]:
        """Give each column that has no field one of its own. Returns their headings by field."""
        taken = {column for columns in self.binding.values() for column in columns}
        headings = {}
        for column, heading in enumerate(self.table.columns):
            if column not in taken and heading:
                self.binding[f"#{column}"] = [column]
                headings[f"#{column}"] = heading
        return headings
