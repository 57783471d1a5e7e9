"""What the words of a text search mean, beyond their letters."""

import re
from typing import NamedTuple

from presentation.folding import fold, search_terms

RAISED, CLEARED = "fault.raised", "fault.cleared"
_ANY_SEVERITY = ("fault", "disturbance")
# The trade's words for a fault, folded, and the severities that each means.
_FAULT_WORDS = {
    **dict.fromkeys(["fault", "faults", "failure", "failures", "otkaz", "otkazi"], _ANY_SEVERITY),
    **dict.fromkeys(["kvar", "kvara", "kvarovi", "kvarova", "kvarove"], ("fault",)),
    **dict.fromkeys(["disturbance", "disturbances"], ("disturbance",)),
    **dict.fromkeys(["smetnja", "smetnje", "smetnji", "smetnju"], ("disturbance",)),
}
_ENDS = {"cleared", "ended"}
# Names for a kind of element, besides those that pages show.
_OTHER_NAMES = {
    "section": "track circuit, strujno kolo, strujni krug, izolovani odsek, odseci, odsjeci",
    "point": "switch, switches, turnout, point machine, skretnice, skretnici",
    "signal": "signali, signala",
    "crossing": "prelazi, prelaza, prijelazi, prijelaza",
    "derailer": "iskliznice",
}
_KIND_NAMED = {name: kind for kind, names in _OTHER_NAMES.items() for name in names.split(", ")}
# A relay's name may differ from another's only in its last sign, which folding drops.
_SIGNED = re.compile(r"([^\W_]+)([-+−])(?![^\W_])")
_PLURAL = re.compile(r"[a-z ]{3,}[^su\W\d]s")


class Term(NamedTuple):
    """One thing that an event must match: by its text, or by any of the other members."""

    text: str
    # Its element is of this kind.
    kind: str | None = None
    # It raises a fault of one of these severities.
    severities: tuple[str, ...] = ()
    # A fault's end names the fault too, and would make each one show twice.
    skips_ends: bool = False


def terms_of(query: str) -> list[Term]:
    """The terms of a query. What stands in quotation marks means its letters alone."""
    quoted = {
        term for each in re.findall(r'["“„][^"“”]*["“”]', query) for term in search_terms(each)
    }
    texts: list[str] = []
    for text in search_terms(query):
        if texts and f"{texts[-1]} {text}".removesuffix("s") in _KIND_NAMED:
            texts[-1] += f" {text}"
        else:
            texts.append(text)
    terms = []
    for text in texts:
        if text in _FAULT_WORDS and text not in quoted:
            stem = text.removesuffix("s")
            terms.append(Term(stem, None, _FAULT_WORDS[text], _ENDS.isdisjoint(texts)))
        else:
            stem = text[:-1] if _PLURAL.fullmatch(text) and text not in quoted else text
            terms.append(Term(stem, _KIND_NAMED.get(text) or _KIND_NAMED.get(stem)))
    return [*terms, *(Term(f" {name} ") for name in signed_names(query))]


def signed_names(text: str) -> list[str]:
    """The words that end in a plus or a minus, folded but with their sign."""
    return [fold(name) + sign.replace("−", "-") for name, sign in _SIGNED.findall(text)]
