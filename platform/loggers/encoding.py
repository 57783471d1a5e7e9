"""Finds out how a text file is encoded, without holding it in memory."""

import codecs
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import charset_normalizer
from django.utils.translation import gettext as _

from journal.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Statistical detectors misjudge a log with a dozen accented words. Here a code page is believed
# only if it turns the file's words into the letters of a single language.
_ALPHABETS = {
    "cp1250": (
        *("čćđšž", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż"),
        *("áéíóöőúüű", "ăâîşţ", "äöüß"),
    ),
    "cp1251": (
        "абвгдђежзијклљмнњопрстћуфхцчџш",
        "абвгдѓежзѕијклљмнњопрстќуфхцчџш",
        "абвгдеёжзийклмнопрстуфхцчшщъыьэюя",
        "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя",
    ),
    "cp1252": ("àâçèéêëîïôùûüœ", "áéíñóúü", "àèéìòù", "áàâãçéêíóôõú", "åæøé", "äåöé", "äöüß"),
    # Older loggers still write the DOS page.
    "cp852": ("čćđšž",),
}
_WINDOWS = ["cp1250", "cp1251", "cp1252"]
_SIGNS = "\xa0°§µ±«»„“”‘’‚–—…€№©®·•×²"
_SIGN = re.compile(f"[{_SIGNS}]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_CHUNK_BYTES = 1 << 18
_ENOUGH_WORDS = 2_000
# How many of the words may be misfits.
_SURE_SHARE = 0.15
_LIKELY_SHARE = 0.4


class Encoding(NamedTuple):
    name: str
    # Set when another code page would read the file differently and just as well.
    doubt: str = ""


def detect_encoding(path: Path, stated: str = "") -> Encoding:
    """A file's encoding.

    A byte-order mark is believed before `stated`, since only the mark cannot be mistaken.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return Encoding(name)
    if stated:
        check_encoding(stated)
    unmarked_utf16 = start.count(0) * 8 > len(start) and b"\0\0\0" not in start
    if unmarked_utf16 and (not stated or codecs.lookup(stated).name == "utf-16"):
        big_endian = start[0::2].count(0) > start[1::2].count(0)
        return Encoding("utf-16-be" if big_endian else "utf-16-le")
    words = _foreign_words(path)
    if stated:
        legacy = not codecs.lookup(stated).name.startswith("utf")
        mistaken = legacy and words and all(map(_is_utf8, words))
        doubt = _("read as {encoding}, as --encoding asks, but it looks like UTF-8")
        return Encoding(stated, doubt.format(encoding=stated) if mistaken else "")
    undecodable = [word for word in words if not _is_utf8(word)]
    # A few stray bytes in UTF-8 are reported with their rows, and do not change the rest.
    if len(undecodable) <= 2 * (len(words) - len(undecodable)):
        return Encoding("utf-8")
    return _code_page(words)


def check_encoding(name: str) -> None:
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(
            _("{name} is not an encoding: use one such as utf-8, utf-16, cp1250 or cp1251").format(
                name=repr(name)
            )
        ) from None


def _foreign_words(path: Path) -> list[bytes]:
    words: dict[bytes, None] = {}
    with path.open("rb") as file:
        while len(words) < _ENOUGH_WORDS and (chunk := file.read(_CHUNK_BYTES)):
            chunk += file.readline(_CHUNK_BYTES)
            if not chunk.isascii():
                words.update((word, None) for word in _WORD.findall(chunk) if not word.isascii())
    return list(words)


def _is_utf8(word: bytes) -> bool:
    return word.decode(errors="ignore").encode() == word


def _code_page(words: list[bytes]) -> Encoding:
    likely = _likely_pages(words, _ALPHABETS, _SURE_SHARE)
    sure = bool(likely)
    if not sure:
        any_language = {page: ("".join(each),) for page, each in _ALPHABETS.items()}
        likely = _likely_pages(words, any_language, _LIKELY_SHARE)
    # Signs such as § and ° are the same in every Windows page, and are letters only under DOS.
    if likely != ["cp852"] and all(len({_read(w, page) for page in _WINDOWS}) == 1 for w in words):
        return Encoding(_WINDOWS[0])
    rivals = likely if sure else _WINDOWS
    disputed = [word for word in words if len({_read(word, page) for page in rivals}) > 1]
    if sure and not disputed:
        return Encoding(likely[0])
    word = max(disputed or words, key=len)[:30]
    readings = ", ".join(
        _("{word} in {encoding}").format(word=repr(_read(word, page)), encoding=page)
        for page in rivals
    )
    # Between Latin pages a wrong choice spoils a few accents; between scripts, every word.
    if likely and (len(likely) == 1 or "cp1251" not in likely):
        doubt = _(
            "read as {encoding}, but the code page is uncertain: a word reads {readings};"
            " --encoding settles it"
        )
        return Encoding(likely[0], doubt.format(encoding=likely[0], readings=readings))
    guess = None if likely else charset_normalizer.from_bytes(b" ".join(words)).best()
    if guess and guess.encoding not in rivals:
        readings += _(", or it may be {encoding}").format(encoding=guess.encoding)
    raise InputError(
        _(
            "it is not UTF-8, and the code page is uncertain: a word reads {readings}."
            " Choose with --encoding"
        ).format(readings=readings)
    )


def _likely_pages(
    words: list[bytes], alphabets: Mapping[str, Sequence[str]], tolerated_share: float
) -> list[str]:
    misfits = {page: _misfits(words, page, each) for page, each in alphabets.items()}
    fewest = min(*misfits.values(), len(words) * tolerated_share)
    return [page for page, count in misfits.items() if count == fewest]


def _misfits(words: list[bytes], page: str, alphabets: Sequence[str]) -> int:
    texts = [_read(word, page) for word in words]
    return min(
        sum(not all(_fits(part, alphabet) for part in _SIGN.split(text)) for text in texts)
        for alphabet in alphabets
    )


def _fits(word: str, alphabet: str) -> bool:
    foreign = [letter for letter in word.lower() if not letter.isascii()]
    if not foreign:
        return True
    if not all(letter in alphabet for letter in foreign):
        return False
    if unicodedata.name(alphabet[0]).startswith("CYRILLIC"):
        return len(foreign) == len(word) and (word.isupper() or word[1:] == word[1:].lower())
    return len(word) < 3 or len(foreign) < len(word)


def _read(word: bytes, page: str) -> str:
    return word.decode(page, errors="replace")
