"""Numbers and choices typed into steps."""

import re
from collections.abc import Sequence

from interlocking.layout.problems import suggest
from interlocking.logic.verbs import Refusal


def number_argument(text: str, unit: str, signed: bool = False) -> float:
    """The number in an argument, with a decimal comma or a point. Raises Refusal."""
    digits = text.removeprefix("-") if signed else text
    if not re.fullmatch(r"[0-9]{1,9}([.,][0-9]*)?|[.,][0-9]+", digits):
        raise Refusal("bad_arguments", text=f"'{text}' is not a number of {unit}, such as 2.5")
    return float(text.replace(",", "."))


def seconds_argument(text: str) -> float:
    return number_argument(text, "seconds")


def choice_argument(args: Sequence[str], choices: Sequence[str], what: str) -> str:
    """The first argument, or with none the first choice."""
    if args and args[0] not in choices:
        text = f"there is no {what} '{args[0]}'; {suggest(args[0], choices)}"
        raise Refusal("bad_arguments", text=text)
    return args[0] if args else choices[0]
