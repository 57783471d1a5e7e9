"""A table of values. A page links its cells, a PDF prints them, a workbook keeps them numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, auto
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from presentation.wording.vocabulary import NOTHING, duration, percent


class ValueKind(Enum):
    NAME = auto()
    PROSE = auto()
    INSTANT = auto()
    COUNT = auto()
    SECONDS = auto()
    RATIO = auto()


class ReportColumn(NamedTuple):
    title: str
    holds: ValueKind

    @property
    def numeric(self) -> bool:
        return self.holds in (ValueKind.COUNT, ValueKind.SECONDS, ValueKind.RATIO)


class Cell(NamedTuple):
    """A value in a table.

    `text` stands in for the value where it is read, not calculated with. An instant is given in the
    site's zone. A `flag` warns of the value.
    """

    value: Any
    url: str = ""
    text: str = ""
    flag: str = ""


class ShownCell(NamedTuple):
    text: str
    url: str
    flag: str
    css_class: str
    column: str


@dataclass(frozen=True)
class ReportTable:
    """A titled table.

    Without rows it is shown as its `when_empty` text or, lacking that too, not at all.
    """

    name: str
    title: str
    columns: Sequence[ReportColumn]
    rows: Sequence[Sequence[Cell]]
    when_empty: str = ""
    left_out: int = 0

    def __bool__(self) -> bool:
        return bool(self.rows or self.when_empty)

    def first(self, count: int) -> "ReportTable":
        left_out = self.left_out + len(self.rows[count:])
        return replace(self, rows=self.rows[:count], left_out=left_out)

    @property
    def count(self) -> int:
        return len(self.rows) + self.left_out

    @property
    def has_prose(self) -> bool:
        return any(column.holds is ValueKind.PROSE for column in self.columns)

    @property
    def shortfall(self) -> str:
        shown = len(self.rows)
        text = _("Shown: %(shown)d of %(count)d.")
        return text % {"shown": shown, "count": shown + self.left_out} if self.left_out else ""

    def shown_rows(self) -> Iterator[list[ShownCell]]:
        for row in self.rows:
            yield [
                ShownCell(
                    cell.text or as_text(cell.value, column.holds),
                    # There is nothing behind a zero.
                    cell.url if cell.value or column.holds is ValueKind.RATIO else "",
                    cell.flag,
                    "num" if column.numeric else column.holds.name.lower(),
                    column.title,
                )
                for column, cell in zip(self.columns, row, strict=True)
            ]


def as_text(value: Any, holds: ValueKind) -> str:
    if value is None:
        return NOTHING
    if holds is ValueKind.SECONDS:
        return duration(value) if value else "0"
    if holds is ValueKind.RATIO:
        return percent(value)
    return clock_time(value) if holds is ValueKind.INSTANT else str(value)


def clock_time(local: datetime) -> str:
    """A local time as text, with its offset only in the hour that the clocks repeat."""
    text = local.isoformat(" ", "seconds")
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{text[:19]} {text[19:]}" if repeated else text[:19]
