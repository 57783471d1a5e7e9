"""Gives each thing in a file a name of its own."""

import re
from collections import Counter

from interlocking.layout.importing.network import Origin

_LONGEST_NAME = 40
# A longer id would crowd the diagram.
LONGEST_ID = 12


def tidy(name: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in name).split())


class Names:
    def __init__(self) -> None:
        self.of: dict[str, str] = {}
        self.taken = {"open", "buffer"}
        self.invented: list[str] = []

    def give(self, things: list[tuple[Origin, str]]) -> None:
        """Names things, each of which comes with the letter for an invented name.

        A name that several share, such as "Signal", names none of them.
        """
        uses = Counter(name for origin, _ in things for name in {*map(tidy, origin.names)})
        for origin, _ in things:
            for name in map(tidy, origin.names):
                if 0 < len(name) <= _LONGEST_NAME and uses[name] == 1 and name not in self.taken:
                    self._take(origin, name)
                    break
        numbers: Counter[str] = Counter()
        for origin, letter in things:
            if origin.id in self.of:
                continue
            name = origin.id
            is_usable = len(name) <= LONGEST_ID and bool(re.fullmatch(r"[^\W\d][\w.]*", name))
            while not is_usable or name in self.taken:
                numbers[letter] += 1
                name, is_usable = f"{letter}{numbers[letter]}", True
            self._take(origin, name)
            self.invented.append(name if name == origin.id else f"{name} ({origin.id})")

    def _take(self, origin: Origin, name: str) -> None:
        self.of[origin.id] = name
        self.taken.add(name)
