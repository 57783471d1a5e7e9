"""The settings with which one table of an import is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from loggers.files.profile import ImportProfile
from loggers.files.summary import ImportSummary

OpenRows = Literal["keep", "skip"]


@dataclass(frozen=True)
class ReadContext:
    name: str
    # Whether it is the import's only table, so that a line number alone finds a row.
    alone: bool
    profile: ImportProfile
    # None for a new site that was given none.
    zone: ZoneInfo | None
    open_rows: OpenRows
    # The kinds of the elements that the site knows.
    kinds: Mapping[str, str]
    summary: ImportSummary
    # Called now and then with the share of the work that is done.
    report_progress: Callable[[float], None]

    def place(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def line(self, line: int) -> str:
        return f"line {line}" if self.alone else f"{self.name} line {line}"
