"""What an import found, for the person who asked for it."""

from collections import Counter
from datetime import datetime

import msgspec
from django.utils.translation import gettext as _
from django.utils.translation import ngettext, ngettext_lazy

from journal.errors import InputError
from journal.validation import STATES

_EXAMPLES = 5
_BAD_ROWS_SHOWN = 10
_COUNTED = {
    "contact.changed": ngettext_lazy("%(count)d relay change", "%(count)d relay changes", "count"),
    "state": ngettext_lazy("%(count)d change of state", "%(count)d changes of state", "count"),
    "measurement.taken": ngettext_lazy(
        "%(count)d measured value", "%(count)d measured values", "count"
    ),
    "curve.recorded": ngettext_lazy("%(count)d curve", "%(count)d curves", "count"),
    "counter.incremented": ngettext_lazy(
        "%(count)d use of a counter", "%(count)d uses of counters", "count"
    ),
    "other": ngettext_lazy("%(count)d plain event", "%(count)d plain events", "count"),
    "disturbance": ngettext_lazy("%(count)d disturbance", "%(count)d disturbances", "count"),
    "fault.raised": ngettext_lazy("%(count)d fault", "%(count)d faults", "count"),
    "fault.cleared": None,
}


class ImportRemark(msgspec.Struct):
    """Something that is true of many rows, with the first few of them."""

    count: int = 0
    examples: list[str] = []
    # Whether it suggests that the file was misread.
    is_doubt: bool = False

    def add(self, example: str = "", count: int = 1) -> None:
        self.count += count
        if example and len(self.examples) < _EXAMPLES:
            self.examples.append(example)


class ImportSummary(msgspec.Struct):
    rows: int = 0
    added: int = 0
    present: int = 0
    # The new events by type, and all that the files hold, with "disturbance" as a type of its own.
    types: dict[str, int] = {}
    held: dict[str, int] = {}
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
        self.findings.setdefault(message, ImportRemark()).add(example, count)

    def doubt(self, message: str, example: str = "") -> None:
        """Count a sign that the file was misread. These are told before all else."""
        self.findings.setdefault(message, ImportRemark(is_doubt=True)).add(example)

    def doubt_all(self, message: str, rows: ImportRemark) -> None:
        finding = self.findings.setdefault(message, ImportRemark(is_doubt=True))
        finding.count += rows.count
        finding.examples = [*finding.examples, *rows.examples][:_EXAMPLES]

    def refuse(self, place: str, problem: str) -> None:
        self.bad_rows.count += 1
        if len(self.bad_rows.examples) < _BAD_ROWS_SHOWN:
            self.bad_rows.examples.append(f"{place}: {problem}")

    @property
    def consequence(self) -> str:
        """What the files hold, new or not: "300 relay changes, no faults"."""
        counts = Counter[str]()
        for type, count in self.held.items():
            counts[type if type in _COUNTED else "state" if type in STATES else "other"] += count
        parts = [
            phrase % {"count": counts[type]}
            for type, phrase in _COUNTED.items()
            if counts[type] and phrase is not None
        ]
        return ", ".join(parts if counts["fault.raised"] else [*parts, _("no faults")])

    @property
    def doubts(self) -> list[str]:
        return self._findings(doubts=True)

    @property
    def warnings(self) -> list[str]:
        lines = self._findings(doubts=False)
        if self.bad_rows.count:
            skipped = _("skipped {rows}:").format(rows=_rows(self.bad_rows.count))
            lines.append(skipped + self._bad_rows_listed())
        return lines

    def stop_at_bad_rows(self) -> None:
        if self.bad_rows.count:
            raise InputError(
                _("{rows} cannot be read, so nothing was imported.").format(
                    rows=_rows(self.bad_rows.count)
                )
                + f"{self._bad_rows_listed()}\n"
                + _("Put that right, or leave such rows out with --skip-bad-rows.")
            )

    def _findings(self, *, doubts: bool) -> list[str]:
        lines = []
        for message, finding in self.findings.items():
            more = ", …" if finding.count > len(finding.examples) else ""
            examples = f" ({'; '.join(finding.examples)}{more})" if finding.examples else ""
            if finding.is_doubt == doubts:
                lines.append(message.replace("{rows}", _rows(finding.count) + examples))
        return lines

    def _bad_rows_listed(self) -> str:
        lines = [*self.bad_rows.examples]
        if unlisted := self.bad_rows.count - len(lines):
            lines.append(_("and {count} more").format(count=unlisted))
        return "".join(f"\n  {line}" for line in lines)


def _rows(count: int) -> str:
    return ngettext("{count} row", "{count} rows", count).format(count=count)
