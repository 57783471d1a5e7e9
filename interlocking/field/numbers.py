"""Numbers typed into steps."""

import re

from interlocking.core.verbs import Refusal


def seconds_argument(text: str) -> float:
    """Takes a decimal comma as well as a point."""
    if not re.fullmatch(r"[0-9]{1,9}([.,][0-9]*)?|[.,][0-9]+", text):
        raise Refusal("bad_arguments", text=f"'{text}' is not a number of seconds, such as 2.5")
    return float(text.replace(",", "."))
