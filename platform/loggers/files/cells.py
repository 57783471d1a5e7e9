"""Makes one clean text of a cell, whichever program saved it."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from functools import lru_cache

_COLOUR_CODES = r"\x1b\[[0-9;]*[A-Za-z]"
_INVISIBLE = re.compile(rf"{_COLOUR_CODES}|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
_UNDECODED = re.compile("[\ud800-\udfff]")
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0")
# Beyond this exponent a spreadsheet has dropped digits.
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[eE]\+0[0-5]")
# A spreadsheet's mark for text, but neither a quotation nor the Dutch 's-Hertogenbosch.
_TEXT_MARK = re.compile(r"'(?![st][- ])[^']+")
_NOTHING = {"", "-", "--", "---", "–", "—", "/", "n/a", "#n/a", "null", "none", "nan", "nat", "\\n"}


def clean(value: object) -> str:
    if not isinstance(value, str):
        return _as_text(value)
    if not (value.isascii() and value.isprintable()):
        value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
        value = re.sub(r"\r\n?", "\n", value).replace("\xa0", " ").replace("\u202f", " ")
    value = value.strip()
    if value.startswith("'") and _TEXT_MARK.fullmatch(value):
        return value[1:].strip()
    # The way to make a spreadsheet keep the zeros of 007.
    return value[2:-1] if value.startswith('="') and value.endswith('"') else value


def as_name(text: str) -> str:
    """A cell as a name: on one line, and with a spreadsheet's 12.0 turned back into 12."""
    if not text[:1].isdecimal():
        return " ".join(text.split())
    if whole := _WHOLE_NUMBER.fullmatch(text):
        return whole[1]
    if _SCIENTIFIC.fullmatch(text) and (number := float(text.replace(",", "."))).is_integer():
        return str(int(number))
    return unicodedata.normalize("NFKC", text) if text.isdecimal() else " ".join(text.split())


@lru_cache(maxsize=4096)
def as_word(text: str) -> str:
    """A cell as a keyword to compare: without case, accents, stray spaces or full stop."""
    letters = unicodedata.normalize("NFKD", as_name(text).casefold())
    return "".join(each for each in letters if not unicodedata.combining(each)).rstrip(".:")


def as_heading(text: str) -> str:
    """A column name to compare: "Start time", "start_time" and "StartTime" are one."""
    return as_word(text).replace(" ", "").replace("_", "").removeprefix("#")


def is_nothing(text: str) -> bool:
    return text.lower() in _NOTHING


def is_undecoded(text: str) -> bool:
    """Whether it holds bytes that were not valid in the file's encoding."""
    return bool(_UNDECODED.search(text))


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, date) and value.year <= 1900 and value.isoformat() < "1900-02":
        # A spreadsheet keeps 24:00 as the first day of its calendar.
        days = max(1, (date(value.year, value.month, value.day) - date(1899, 12, 31)).days)
        clock = value if isinstance(value, datetime) else time()
        value = timedelta(days, hours=clock.hour, minutes=clock.minute, seconds=clock.second)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        hours, rest = divmod(value, timedelta(hours=1))
        return f"{hours}{str(rest)[1:]}"
    try:
        return str(value).lower() if isinstance(value, bool) else str(value)
    except RecursionError:
        return "[…]"
