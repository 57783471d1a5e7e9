"""Text as search compares it: without case, diacritics, punctuation or a script of its own."""

import re
import unicodedata

_LATIN = "a b v g d d e z z i j k l lj m n nj o p r s t c u f h c c dz s"
_PLAIN = str.maketrans(
    {
        **dict(zip("абвгдђежзијклљмнњопрстћуфхцчџш", _LATIN.split(), strict=True)),
        # Letters with a stroke, which Unicode does not take apart, and the eth often typed for đ.
        "đ": "d",
        "ð": "d",
        "ł": "l",
        "ø": "o",
    }
)
_WORD = re.compile(r"[^\W_]+")
_ASCII_SPACING = bytes(code if chr(code).isalnum() else ord(" ") for code in range(256))
_TERM = re.compile(r'["“„]([^"“”]*)["“”]|(\S+)')
_SHORTEST_PART = 3


def fold(text: str) -> str:
    if not text.isascii():
        apart = unicodedata.normalize("NFKD", text).casefold()
        text = "".join(each for each in apart if not unicodedata.combining(each)).translate(_PLAIN)
    # Without its letter on the keyboard, đ is typed as dj or as d.
    text = text.lower().replace("dj", "d")
    # The same words either way, but the table is several times quicker.
    if text.isascii():
        return b" ".join(text.encode().translate(_ASCII_SPACING).split()).decode()
    return " ".join(_WORD.findall(text))


def search_terms(query: str) -> list[str]:
    """The strings that an event's folded text must all contain to match a query.

    That text begins and ends with a space. Numbers and names such as C1 count only whole, or "point
    1" would find every 12 and 100.
    """
    found = []
    for phrase, word in _TERM.findall(query):
        if words := fold(phrase or word).split():
            found.append(f"{_edge(words[0])}{' '.join(words)}{_edge(words[-1])}")
    return found


def _edge(word: str) -> str:
    return " " if len(word) < _SHORTEST_PART or word.isdigit() else ""
