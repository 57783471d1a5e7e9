"""Decoding of the text files that people write: layouts and scenarios."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Either reading of a legacy file is believed only if it yields the region's own alphabet.
_ALPHABETS = {
    "cp1250": re.compile(r"[a-zčćđšžáäéěíóôöőúůüűýďľĺňřŕťąęłńśźżăâîşţß]+", re.IGNORECASE),
    "cp1251": re.compile(r"[а-яёђјљњћџѓѕќєіїґў]{2,}|[a-z]+|[а-яђјљњћџ]", re.IGNORECASE),
}


class EncodingError(ValueError):
    pass


def decode(raw: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, Windows-1250 or Windows-1251, with plain line ends."""
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise EncodingError(
            f"byte {error.start} is not valid {encoding}; save the file as UTF-8"
        ) from None
    text = re.sub(r"\r*\n|\r", "\n", text).replace("\u00a0", " ").replace("\ufeff", "")
    return unicodedata.normalize("NFC", text).rstrip("\x1a")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw.count(0) * 8 > len(raw):
        return "utf-16-be" if raw[0::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        return _code_page(raw, line=raw.count(b"\n", 0, error.start) + 1)
    return "utf-8"


def _code_page(raw: bytes, line: int) -> str:
    """The code page of a file that is not UTF-8: Windows-1250 or -1251.

    Statistical detectors misjudge files with so few accented words.
    """
    as_utf8 = raw.decode("utf-8", errors="replace")
    if sum(not letter.isascii() for letter in as_utf8) > 2 * as_utf8.count("\ufffd"):
        raise EncodingError(f"line {line} has a byte that is not UTF-8 as the rest is; retype it")
    latin, cyrillic = (_foreign_words(raw, page) for page in _ALPHABETS)
    only_in_comments = re.sub(rb"#.*", b"", raw).isascii()
    if not only_in_comments and (latin == cyrillic or min(latin, cyrillic) > 0):
        raise EncodingError(
            f"line {line} is not UTF-8, and not clearly Windows-1250 or Windows-1251; "
            "save the file as UTF-8"
        )
    return "cp1250" if latin <= cyrillic else "cp1251"


def _foreign_words(raw: bytes, page: str) -> int:
    words = re.findall(r"[^\W\d_]+", raw.decode(page, errors="replace"))
    return sum(
        not _ALPHABETS[page].fullmatch(word)
        or (page == "cp1250" and len(word) > 2 and not re.search("[a-zA-Z]", word))
        for word in words
    )
