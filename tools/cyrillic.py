"""Serbian in Cyrillic from Serbian in Latin letters, so that it is translated only once."""

import re

_LATIN = "a b v g d đ e ž z i j k l lj m n nj o p r s t ć u f h c č dž š"
_LETTERS = dict(zip(_LATIN.split(), "абвгдђежзијклљмнњопрстћуфхцчџш", strict=True))
_LETTER = re.compile("lj|nj|dž|.", re.IGNORECASE)
# Placeholders, markup, commands, addresses, the symbol in "Reserve, tr (s)" and names from code;
# or else a word.
_PIECE = re.compile(
    r"(?P<code>%(?:\(\w+\))?[-.\d]*[sdrfg%]|\{[^{}]*\}|<code>.*?</code>|<[^<>]+>|&\w+;|`[^`]*`"
    r"|(?<![\w-])--[\w-]+|\blineside (?:layout )?[a-z]+|\w+://|(?<=, )\w+(?= \()|"
    r"\w*_\w*|\w+\.[a-z]\w*|\w+(?:/\w+)+)|[^\W_]+"
)
_SYMBOLS = {"s", "h", "m", "d", "ms", "min", "km", "Hz", "Dsp", "ts", "tv"}
_NAMES = {
    "Lineside",
    "Excel",
    "Lines",
    "Modbus",
    "Redis",
    "Unicode",
    "Bearer",
    "curl",
    "vrba",
    "lipa",
}


def to_cyrillic(latin: str, english: str) -> str:
    """What the translation took over unchanged from the English, such as PDF, stays as it is."""
    original = {piece[0] for piece in _PIECE.finditer(english)}

    def rewrite(piece: re.Match[str]) -> str:
        text = piece[0]
        if text in original and (piece["code"] or _is_name(text)):
            return text
        return _LETTER.sub(_letter, text)

    return _PIECE.sub(rewrite, latin)


def _is_name(word: str) -> bool:
    is_foreign = re.search(r"[\dqwxy]", word, re.IGNORECASE) is not None
    is_abbreviation = word.isupper() or not word[1:].islower()
    return is_foreign or word in _SYMBOLS | _NAMES or (is_abbreviation and word != word.lower())


def _letter(found: re.Match[str]) -> str:
    cyrillic = _LETTERS.get(found[0].lower(), found[0])
    return cyrillic.upper() if found[0][0].isupper() else cyrillic
