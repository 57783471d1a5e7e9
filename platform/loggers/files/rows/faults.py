"""Rows that are faults: each a whole one, or its coming or going."""

from collections.abc import Sequence
from functools import lru_cache

from django.utils.translation import gettext as _

from journal.validation import MAX_NAME_LENGTH
from loggers.files import words
from loggers.files.cells import as_name, as_word, is_nothing
from loggers.files.columns import Binding
from loggers.files.context import ReadContext
from loggers.files.formats.table import LogTable
from loggers.files.meanings import CLEARED, NOTED, RAISED, Meaning, Meanings
from loggers.files.rows.base import REMEMBERED, Cells, RowEvent, RowReader


class FaultRows(RowReader):
    def __init__(self, table: LogTable, binding: Binding, context: ReadContext) -> None:
        super().__init__(table, binding, context)
        self._severities = words.SEVERITIES | {
            as_word(word): severity for word, severity in self.profile.severities.items()
        }
        self._meanings = Meanings(self.profile, context.kinds, table.is_prose)
        self._has_end = "end" in binding or "duration" in binding
        if table.is_prose and "text" in binding and not self._has_end:
            binding.setdefault("state", binding["text"])
        # Without a state or an end, the code may yet say by its ending that an alarm went.
        self._state_field = "state" if "state" in binding else "code"
        self._has_changes = self._state_field in binding and not self._has_end
        self._has_changes = self._has_changes and not self.profile.is_relay_log
        self._see = lru_cache(REMEMBERED)(self._see_change)
        self._events = lru_cache(REMEMBERED)(self._interpret)

    def see(self, cells: Cells) -> None:
        super().see(cells)
        if self._has_changes:
            self._see(cells.get("element", ""), cells[self._state_field], cells.get("text", ""))

    def _see_change(self, cell: str, state: str, text: str) -> None:
        for element in cell.split(self.profile.split) if self.profile.split else [cell]:
            self._meanings.see(as_name(element.strip() or self.profile.element), state, text)

    def conclude(self) -> None:
        binding = self.binding
        self._meanings.conclude(
            has_code="code" in binding, code_is_state=binding.get("code") == binding.get("state")
        )
        if self._state_field == "code" and self._meanings.names_alarms:
            binding["state"] = binding["code"]
        if "code" not in binding and self._meanings.text_names_the_alarm:
            binding["code"] = binding["text"]
        self.has_intervals = self._has_end or "state" not in binding

    def read(self, cells: Cells, line: int) -> Sequence[RowEvent]:
        state, is_notice = cells.get("state", ""), "notice" in cells
        events = self._events(
            *(cells.get("element", ""), state, cells.get("code", ""), cells.get("severity", "")),
            is_notice,
        )
        if events[0].type == NOTED and not is_notice and not self.table.is_prose:
            self._report(state, line)
        return events

    def _report(self, state: str, line: int) -> None:
        summary, example = self.context.summary, f"{state!r:.40}, {self.context.line(line)}"
        if self._meanings.is_acknowledgement(state):
            summary.warn(_("{rows} of acknowledgement: kept as events, not faults"), example)
        else:
            summary.doubt(
                _(
                    "{rows}: the state means neither on nor off. Kept as events, but not as faults."
                    " If it ends or begins a fault, the figures are wrong: name it with --off WORD"
                    " or --on WORD"
                ),
                example,
            )

    def _interpret(
        self, cell: str, state: str, code: str, severity: str, is_notice: bool
    ) -> list[RowEvent]:
        events = []
        for element in self.elements(cell):
            if is_notice or self.has_intervals:
                meaning = Meaning(NOTED if is_notice else RAISED)
            else:
                meaning = self._meanings.of(as_name(element), state)
            own_code = element if cell == code and self.profile.split else code
            events.append(
                RowEvent(
                    meaning.type,
                    element,
                    self.name("code", self._code(meaning, own_code)),
                    self._severity(severity) if meaning.type == RAISED else "",
                    as_name(state) if meaning.type == NOTED else meaning.detail,
                )
            )
        return events

    def _code(self, meaning: Meaning, cell: str) -> str:
        code_is_state = self.binding.get("code") == self.binding.get("state")
        own = "" if code_is_state else cell
        if own and self.binding["code"] == self.binding.get("text"):
            own = own[:MAX_NAME_LENGTH]
        named = meaning.detail if meaning.type in (RAISED, CLEARED) else ""
        return f"{own} {named}".strip() or "fault"

    def _severity(self, text: str) -> str:
        if is_nothing(text):
            return "fault"
        if (word := as_word(text)) not in self._severities:
            raise ValueError(
                _(
                    "the severity {value} is neither fault nor disturbance:"
                    " say which it means under `severities` in a profile"
                ).format(value=f"{text!r:.80}")
            )
        return self._severities[word]
