"""Rows that say what a logger's channels showed: contacts, readings and plain events."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from django.utils.translation import gettext as _

from history.wiring import CONTACT_CHANGED
from loggers.files.cells import as_name, as_word, is_nothing
from loggers.files.columns import Binding
from loggers.files.context import ReadContext
from loggers.files.formats.table import LogTable
from loggers.files.meanings import NOTED
from loggers.files.rows.base import REMEMBERED, Cells, RowEvent, RowReader, with_data
from loggers.files.values import ContactWords, is_measure, read_measure, read_name, split_unit

MEASURED = "measurement.taken"
# The code of an event whose row gives none.
PLAIN_EVENT = "plain_event"


class EventRows(RowReader):
    """Rows that are kept for searching, and mean nothing to alarms and figures."""

    def read(self, cells: Cells, line: int) -> Sequence[RowEvent]:
        code = self.name("code", cells.get("code") or PLAIN_EVENT)
        state = as_name(cells.get("state", ""))
        return [RowEvent(NOTED, each, code, state=state) for each in self.optional_elements(cells)]


class RelayRows(RowReader):
    """Rows that are each a change of one contact, or a status word whose bits are contacts."""

    def __init__(self, table: LogTable, binding: Binding, context: ReadContext) -> None:
        super().__init__(table, binding, context)
        self._words = ContactWords(self.profile)
        self._bits = {as_word(name): bits for name, bits in self.profile.bits.items()}
        self._events = lru_cache(REMEMBERED)(self._interpret)
        self.repeats_states = bool(self._bits)

    def read(self, cells: Cells, line: int) -> Sequence[RowEvent]:
        # A row with an end and no state tells for how long the contact was up.
        events = self._events(cells.get("element", ""), cells.get("state"))
        if events[0].type == NOTED:
            self.context.summary.doubt(
                _("{rows}: the state means neither up nor down. Kept as plain events"),
                f"{cells['state']!r:.40}, {self.context.line(line)}",
            )
        return events

    def _interpret(self, cell: str, text: str | None) -> list[RowEvent]:
        if self._bits and text is not None:
            return [each for word in self.elements(cell) for each in self._of_bits(word, text)]
        if state := "up" if text is None else self._words.state(text):
            return [RowEvent(CONTACT_CHANGED, each, state=state) for each in self.elements(cell)]
        if self.profile.other_states == "keep":
            return [
                RowEvent(NOTED, each, "contact", "", text or "") for each in self.elements(cell)
            ]
        raise ValueError(
            _(
                "the state {state} is not known to mean up or down: give the log's own words with"
                " --on WORD and --off WORD"
            ).format(state=f"{text!r:.80}")
        )

    def _of_bits(self, word: str, text: str) -> list[RowEvent]:
        base = 16 if text[:2].lower() == "0x" else self.profile.bits_base
        try:
            value = int(as_name(text).replace(" ", ""), base)
        except ValueError:
            value = -1
        if not 0 <= value < 2**64:
            raise ValueError(
                _("the state {state} is not a number in base {base}").format(
                    state=f"{text!r:.80}", base=base
                )
            )
        width = max(8, -(-value.bit_length() // 8) * 8)
        names = self._bits.get(as_word(word)) or {bit: f"{word}.{bit}" for bit in range(width)}
        return [
            RowEvent(CONTACT_CHANGED, name, state="up" if value >> bit & 1 else "down")
            for bit, name in names.items()
        ]


class ReadingRows(RowReader):
    """Rows that are each one measured value."""

    def read(self, cells: Cells, line: int) -> Sequence[RowEvent]:
        if is_nothing(cells["value"]):
            self.context.summary.warn(_("{rows} with no value: left out"), self.context.line(line))
            return []
        heading, unit = split_unit(self.table.columns[self.binding["value"][0]])
        quantity = self.name("quantity", cells.get("quantity") or cells.get("code") or heading)
        if not is_nothing(cells.get("unit", "")):
            unit = self.name("unit", cells["unit"])
        elements = self.elements(cells.get("element", ""))
        return [_reading(each, quantity, cells["value"], unit) for each in elements]


class WideRows(RowReader):
    """Rows with a column for each channel. A column that holds only two states is a contact."""

    repeats_states = True

    def __init__(self, table: LogTable, binding: Binding, context: ReadContext) -> None:
        super().__init__(table, binding, context)
        for field in set(binding) - {"time", "element"}:
            del binding[field]
        self._headings = self.bind_other_columns()
        self._state = lru_cache(REMEMBERED)(ContactWords(self.profile).state)
        self._kinds: dict[str, Counter[str]] = {field: Counter() for field in self._headings}
        self._contacts: set[str] = set()

    def see(self, cells: Cells) -> None:
        super().see(cells)
        for field, kinds in self._kinds.items():
            if not is_nothing(text := cells[field]):
                kinds["state" if self._state(text) else "number" if is_measure(text) else ""] += 1

    def conclude(self) -> None:
        for field, kinds in self._kinds.items():
            has_unit = split_unit(self._headings[field])[1] not in ("", "A", "W", "N", "s")
            if kinds[""] > kinds["state"] + kinds["number"]:
                self.context.summary.warn(
                    _("the column {name} holds neither states nor numbers: left out").format(
                        name=f"{self._headings.pop(field)!r:.60}"
                    )
                )
            elif not (kinds["number"] or has_unit or self.profile.rows == "readings"):
                self._contacts.add(field)

    def read(self, cells: Cells, line: int) -> Sequence[RowEvent]:
        return [
            self._channel(owner, field, cells[field])
            for owner in self.optional_elements(cells)
            for field in self._headings
            if not is_nothing(cells[field])
        ]

    def _channel(self, owner: str, field: str, text: str) -> RowEvent:
        heading = " ".join(self._headings[field].split())
        if field in self._contacts:
            if not (state := self._state(text)):
                raise ValueError(
                    _("{value} in the column {name} is neither up nor down").format(
                        value=f"{text!r:.80}", name=f"{heading!r:.60}"
                    )
                )
            name = f"{owner} {heading}".strip()
            return RowEvent(CONTACT_CHANGED, read_name("element", name, exact=True), state=state)
        quantity, unit = split_unit(heading)
        element = owner or read_name("element", heading, exact=True)
        return _reading(element, self.name("quantity", quantity), text, unit)


def _reading(element: str, quantity: str, text: str, unit: str) -> RowEvent:
    value, own_unit = read_measure(text)
    data = {"quantity": quantity, "value": value, "unit": own_unit or unit}
    return with_data(MEASURED, element, data)
