"""Translates, when it is shown, a text that had to be written in English.

The safety monitor has no Django, and issued reports keep its findings as they were written. The
journal's complaints are the API's too. Such a text is recognised by the template that it fits.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from string import Formatter
from typing import NamedTuple

from django.utils.translation import get_language, gettext


class Slot(NamedTuple):
    """What a placeholder can hold, and its translation. None means that the value does not fit."""

    pattern: str = ".+?"
    translate: Callable[[str], str | None] = str


class EnglishTexts:
    """Templates such as "Crossing {name} opens", each marked with `gettext_noop`.

    The first that fits is taken. A placeholder that `slots` does not name is left as it is.
    """

    # Matching takes time that grows steeply with the length, and names come from outside.
    _LONGEST = 1_000

    def __init__(self, templates: Iterable[str], slots: Mapping[str, Slot] | None = None) -> None:
        self.templates, self._slots = tuple(templates), slots or {}

    def translated(self, text: str) -> str:
        """The text in the current language, or as it is if it fits no template."""
        is_english = (get_language() or "en").startswith("en")
        return text if is_english else self.recognised(text) or text

    def recognised(self, text: str) -> str | None:
        for template, pattern in self._patterns if len(text) <= self._LONGEST else ():
            if found := pattern.fullmatch(text):
                values = {
                    name: self._slot(name).translate(value)
                    for name, value in found.groupdict().items()
                }
                if None not in values.values():
                    return gettext(template).format_map(values)
        return None

    def _slot(self, name: str) -> Slot:
        return self._slots.get(name, Slot())

    @cached_property
    def _patterns(self) -> list[tuple[str, re.Pattern[str]]]:
        def pattern(template: str) -> str:
            return "".join(
                re.escape(literal) + (f"(?P<{name}>{self._slot(name).pattern})" if name else "")
                for literal, name, _format, _conversion in Formatter().parse(template)
            )

        return [(each, re.compile(pattern(each), re.DOTALL)) for each in self.templates]
