"""Mistakes in a layout, and where they were found."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

KeyPath = tuple[str | int, ...]


class Problem(NamedTuple):
    """One error or warning about a layout.

    `path` holds the keys that lead to the mistake in a layout file.
    """

    path: KeyPath
    message: str
    warning: bool = False
    file: str = ""
    line: int | None = None
    # It was found by measuring the track, so it means nothing where lengths are not known.
    rests_on_lengths: bool = False

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part)
        level = "warning" if self.warning else "error"
        keys = ".".join(map(str, self.path))
        return ": ".join(part for part in (place, level, keys, self.message) if part)


class LayoutError(ValueError):
    """A layout that cannot be used. Its text has a line for each problem."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__("\n".join(map(str, self.problems)))


def suggest(word: str, known: Iterable[str]) -> str:
    """What to do about an unknown word: the nearest known one, or the choice."""
    names = sorted(known)
    folded = {name.casefold(): name for name in names}
    if near := get_close_matches(word.casefold(), folded, n=1):
        return f"did you mean '{folded[near[0]]}'?"
    if not names:
        return "the layout has none"
    return "use one of " + ", ".join(names[:24]) + (", …" if len(names) > 24 else "")
