"""A site's channels as a spreadsheet, with a row for each meaning of a contact."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _

from history.corrections import plain_name
from journal.errors import InputError
from journal.validation import MAX_NAME_LENGTH
from lineside.setup.channels import Channels
from lineside.setup.meanings import Meaning
from lineside.setup.words import (
    STATES_BY_KIND,
    UNUSED,
    is_possible,
    kind_word,
    position_word,
    state_word,
)
from loggers.encoding import detect_encoding
from loggers.files.cells import as_name, is_nothing, is_undecoded
from loggers.files.formats.delimited import DelimitedTable
from loggers.files.formats.table import LogRow, LogTable, TextFile
from loggers.files.formats.workbook import is_workbook, sheets
from presentation.documents.xlsx import Cell, Sheet, SheetColumn, render_xlsx
from presentation.folding import fold

_COLUMNS = ("contact", "element", "kind", "state", "while")
_MOST_ROWS, _MOST_PROBLEMS = 20_000, 10


def channel_workbook(channels: Channels) -> bytes:
    """The channels in the user's language, and a second sheet with the words that it may use."""
    columns = [SheetColumn(_heading(each), 24) for each in _COLUMNS]
    words = [
        (kind_word(kind), state_word(kind, state))
        for kind, states in STATES_BY_KIND.items()
        for state in states
    ]
    return render_xlsx(
        [
            Sheet(_("Channels"), [*columns, SheetColumn(_("Reports logged"))], _rows(channels)),
            Sheet(_("Words to use"), columns[2:4], [*words, (_("Not needed"), "")]),
        ]
    )


def read_channels(path: Path, channels: Channels) -> dict[str, list[Meaning]]:
    """The contacts to which a spreadsheet gives other meanings than they have. All or nothing."""
    found: dict[str, list[Meaning]] = {}
    unused: set[str] = set()
    problems: list[str] = []
    contacts = _Known(channels.contacts)
    elements = _Known(each.element for own in channels.meanings.values() for each in own)
    for count, row in enumerate(_sheet_rows(path)):
        if count == _MOST_ROWS or len(problems) == _MOST_PROBLEMS:
            problems.append(_("The rest was not read."))
            break
        name, element, kind, state, position = map(as_name, row.cells)
        try:
            _check(row, name)
            own = found.setdefault(contact := contacts.spelt(channels.name_of(name)), [])
            if _kinds().get(fold(kind)) == UNUSED:
                unused.add(contact)
            elif not all(map(is_nothing, (element, kind, state))):
                element = elements.spelt(channels.name_of(element))
                own += [
                    each for each in [_meaning(element, kind, state, position)] if each not in own
                ]
        except InputError as error:
            problems.append(_("Line %(line)d: %(problem)s") % {"line": row.line, "problem": error})
    if problems:
        raise InputError(" ".join([_("Nothing was taken from the spreadsheet."), *problems]))
    return {
        contact: own
        for contact, own in found.items()
        if contact not in channels.meanings or set(own) != set(channels.meanings[contact])
        if own or contact in unused or contact in channels.meanings
    }


class _Known:
    """Names as the site spells them, for cells whose capitals or leading zeros were changed."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)
        self._alike: dict[str, list[str]] = {}
        for name in self._names:
            self._alike.setdefault(self._key(name), []).append(name)

    def spelt(self, name: str) -> str:
        alike = self._alike.get(self._key(name), ())
        return alike[0] if name not in self._names and len(alike) == 1 else name

    @staticmethod
    def _key(name: str) -> str:
        return (name.lstrip("0") or "0") if name.isdecimal() else name.casefold()


def _rows(channels: Channels) -> Iterator[Sequence[Cell]]:
    for contact in channels.contacts:
        reports = channels.activity[contact].reports if contact in channels.activity else 0
        own = channels.meanings.get(contact)
        if not own:
            yield contact, "", "" if own is None else _("Not needed"), "", "", reports
        for element, kind, state, down in own or ():
            word = state_word(kind, state)
            # A code whose words could not be read back is given as it is.
            word = word if _states(kind).get(fold(word)) == state else state
            yield contact, element, kind_word(kind), word, position_word(down), reports


def _sheet_rows(path: Path) -> Iterator[LogRow]:
    headings = _in_every_language({each: each for each in _COLUMNS}, _heading)
    wanted = [*_COLUMNS, *_all_words(_COLUMNS, _heading)]
    tables: Sequence[LogTable]
    if is_workbook(path):
        tables = sheets(path, wanted, "")
    else:
        tables = [DelimitedTable(TextFile(path, detect_encoding(path)), wanted)]
    for table in tables:
        named = [headings.get(fold(each)) for each in table.columns]
        if wrong := [_heading(each) for each in _COLUMNS if named.count(each) != 1]:
            raise InputError(
                _("The spreadsheet needs exactly one column of each of these names: %(names)s.")
                % {"names": ", ".join(wrong)}
            )
        yield from table.rows([named.index(each) for each in _COLUMNS])


def _check(row: LogRow, name: str) -> None:
    if problem := row.problem or next(iter(row.errors.values()), ""):
        raise InputError(f"{problem}.")
    if any(map(is_undecoded, row.cells)):
        raise InputError(_("its letters cannot be read: save the file as UTF-8."))
    if not plain_name(name):
        raise InputError(_("it names no contact."))
    if max(map(len, row.cells)) > MAX_NAME_LENGTH:
        raise InputError(_("a name is longer than 255 characters."))


def _meaning(element: str, kind_cell: str, state_cell: str, position: str) -> Meaning:
    if is_nothing(element):
        raise InputError(_("it names no element."))
    if (kind := _kinds().get(fold(kind_cell))) is None:
        raise _unknown(kind_cell, "kind", map(kind_word, STATES_BY_KIND))
    state = _states(kind).get(fold(state_cell), state_cell)
    if not is_possible(kind, state):
        raise _unknown(state_cell, "state", (state_word(kind, e) for e in STATES_BY_KIND[kind]))
    if (word := _positions().get(fold(position))) is None:
        raise _unknown(position, "while", map(position_word, (False, True)))
    return Meaning(element, kind, state, word == "down")


def _unknown(cell: str, column: str, words: Iterable[str]) -> InputError:
    return InputError(
        _("“%(cell)s” is not understood in the column %(column)s. Use one of: %(words)s.")
        % {"cell": cell, "column": _heading(column), "words": "; ".join(words)}
    )


def _heading(column: str) -> str:
    words = _("Contact"), _("Element"), _("Kind"), _("State"), _("While the contact is")
    return words[_COLUMNS.index(column)]


@cache
def _kinds() -> dict[str, str]:
    return _in_every_language(
        {each: each for each in (*STATES_BY_KIND, UNUSED)},
        lambda kind: _("Not needed") if kind == UNUSED else kind_word(kind),
    )


@cache
def _states(kind: str) -> dict[str, str]:
    codes = {each: each for each in STATES_BY_KIND[kind]}
    found = _in_every_language(codes, lambda state: state_word(kind, state))
    if kind == "signal":
        colours = {"red": "stop", "yellow": "caution", "green": "clear"}
        found |= colours | dict.fromkeys(("two yellows", "double yellow"), "preliminary_caution")
    return found


@cache
def _positions() -> dict[str, str]:
    codes = {"up": "up", "down": "down", "1": "up", "0": "down", "dn": "down"}
    return _in_every_language(codes, lambda code: position_word(code == "down"))


def _in_every_language(codes: dict[str, str], word: Callable[[str], str]) -> dict[str, str]:
    """For each code and each word for it, folded, the code."""
    return {fold(text): code for text, code in (_all_words(codes.values(), word) | codes).items()}


def _all_words(codes: Iterable[str], word: Callable[[str], str]) -> dict[str, str]:
    found: dict[str, str] = {}
    listed = list(codes)
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            found |= {word(code): code for code in listed}
    return found
