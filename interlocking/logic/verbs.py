"""The form of commands and field steps, and how one is refused."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from interlocking.layout.problems import suggest


class Refusal(Exception):
    """The refusal of a command or step, raised before anything has changed.

    `blocked_by` names the elements in the way.
    """

    def __init__(self, reason: str, *blocked_by: str, text: str = "") -> None:
        super().__init__(text or reason)
        self.reason = reason
        self.blocked_by = list(dict.fromkeys(blocked_by))
        self.text = text


class Arg(NamedTuple):
    """One argument of a verb."""

    name: str
    choices: tuple[str, ...] = ()
    optional: bool = False
    repeats: bool = False


class Verb(NamedTuple):
    """The form of one command or field step.

    With `kinds`, the first argument is an element of one of them, and `args` follow it.

    The verb is carried out by the method `do_<name>` of that element's unit, or of the unit of kind
    `handler` with the same name.
    """

    name: str
    kinds: tuple[str, ...] = ()
    args: tuple[Arg, ...] = ()
    counted: bool = False
    handler: str | None = None
    permissive: bool = True  # false if it can only make the railway safer
    when_blocked: bool = False

    @property
    def method(self) -> str:
        return "do_" + self.name.replace("-", "_")

    @property
    def usage(self) -> str:
        words = [self.name]
        if self.kinds:
            words.append("|".join(self.kinds).upper() if len(self.kinds) < 3 else "ELEMENT")
        for arg in self.args:
            word = ("|".join(arg.choices) or arg.name.upper()) + ("…" if arg.repeats else "")
            words.append(f"[{word}]" if arg.optional else word)
        return " ".join(words)

    def check_form(self, given: Sequence[str], elements: Mapping[str, str]) -> None:
        """Raises Refusal unless the arguments fit the verb (S2).

        `elements` gives the kind of each name.
        """
        rest = given[1:] if self.kinds else given
        least = sum(not arg.optional for arg in self.args) + bool(self.kinds)
        too_many = len(rest) > len(self.args) and not any(arg.repeats for arg in self.args)
        if len(given) < least or too_many:
            raise Refusal("bad_arguments", text=f"write it as: {self.usage}")
        if self.kinds and elements.get(given[0]) not in self.kinds:
            wanted = " or ".join(self.kinds) if len(self.kinds) < 3 else "element"
            advice = suggest(given[0], (n for n, kind in elements.items() if kind in self.kinds))
            reason = "wrong_kind" if given[0] in elements else "unknown_element"
            raise Refusal(reason, text=f"there is no {wanted} '{given[0]}'; {advice}")
        for arg, value in zip(self.args, rest, strict=False):
            if arg.choices and value not in arg.choices:
                advice = suggest(value, arg.choices)
                raise Refusal("bad_arguments", text=f"'{value}' is no {arg.name}; {advice}")
