"""What an import found, for the person who asked for it."""

from datetime import datetime

import msgspec

from journal.errors import InputError

_EXAMPLES = 5
_BAD_ROWS_SHOWN = 10


class ImportRemark(msgspec.Struct):
    """Something that is true of many rows, with the first few of them."""

    count: int = 0
    examples: list[str] = []


class ImportSummary(msgspec.Struct):
    rows: int = 0
    added: int = 0
    present: int = 0
    types: dict[str, int] = {}
    elements: int = 0
    first: datetime | None = None
    last: datetime | None = None
    # By which the import can be withdrawn, once something is written.
    number: int | None = None
    # That of a layout among the events, for a new site that was given none.
    layout_timezone: str = ""
    notes: list[str] = []
    findings: dict[str, ImportRemark] = {}
    bad_rows: ImportRemark = msgspec.field(default_factory=ImportRemark)

    def warn(self, message: str, example: str = "", count: int = 1) -> None:
        """Count a warning.

        `{rows}` in the message becomes the number of rows that it was given for.
        """
        finding = self.findings.setdefault(message, ImportRemark())
        finding.count += count
        if example and len(finding.examples) < _EXAMPLES:
            finding.examples.append(example)

    def refuse(self, place: str, problem: str) -> None:
        self.bad_rows.count += 1
        if len(self.bad_rows.examples) < _BAD_ROWS_SHOWN:
            self.bad_rows.examples.append(f"{place}: {problem}")

    @property
    def warnings(self) -> list[str]:
        lines = []
        for message, finding in self.findings.items():
            more = ", …" if finding.count > len(finding.examples) else ""
            examples = f" ({', '.join(finding.examples)}{more})" if finding.examples else ""
            lines.append(message.replace("{rows}", _rows(finding.count) + examples))
        if self.bad_rows.count:
            lines.append(f"skipped {_rows(self.bad_rows.count)}:{self._bad_rows_listed()}")
        return lines

    def stop_at_bad_rows(self) -> None:
        if self.bad_rows.count:
            raise InputError(
                f"{_rows(self.bad_rows.count)} cannot be read, so nothing was imported."
                f"{self._bad_rows_listed()}\n"
                "Put that right, or leave such rows out with --skip-bad-rows."
            )

    def _bad_rows_listed(self) -> str:
        unlisted = self.bad_rows.count - len(self.bad_rows.examples)
        lines = [*self.bad_rows.examples, *([f"and {unlisted:,} more"] if unlisted else [])]
        return "".join(f"\n  {line}" for line in lines)


def _rows(count: int) -> str:
    return f"{count:,} row" + ("" if count == 1 else "s")
