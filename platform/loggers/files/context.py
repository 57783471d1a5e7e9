"""The settings with which one table of an import is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

from journal.models import Site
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
    # None until the import has created it.
    site: Site | None
    # When the first of a file's curves was recorded, if the file does not say.
    at: str
    # The kinds of the elements that the site knows, and "" for those that have none.
    kinds: Mapping[str, str]
    summary: ImportSummary
    # Called now and then with the share of the work that is done.
    report_progress: Callable[[float], None]

    def place(self, line: int) -> str:
        return f"{self.name}, {line_name(line)}"

    def line(self, line: int) -> str:
        return line_name(line) if self.alone else f"{self.name} {line_name(line)}"


def line_name(line: int) -> str:
    return _("line {number}").format(number=line)
