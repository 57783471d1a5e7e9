"""Dates without a year, as syslog and many small loggers write them."""

import re

from presentation.written_times import day_readings

_CLOCK = r"(,?\s+\d{1,2}:\d\d.*)"
_NAMED = re.compile(
    rf"((?:[^\W\d]{{3,}}\.?\s+){{1,2}}\d{{1,2}}|\d{{1,2}}\.?[- ][^\W\d]{{3,}}){_CLOCK}?"
)
_NUMBERED = re.compile(rf"(\d{{1,2}}([-./])\d{{1,2}})(?:\.?{_CLOCK}|\.)")


def with_year(text: str, year: int) -> str:
    """The text with the year put into its date, if that has none."""
    if (found := _NAMED.fullmatch(text)) and _is_day(found[1]):
        return f"{found[1]} {year}{found[2] or ''}"
    if found := _NUMBERED.fullmatch(text):
        return f"{found[1]}{found[2]}{year}{found[3] or ''}"
    return text


def _is_day(text: str) -> bool:
    """Whether the word is a month: "Mar 2" is a day, and "Point 4" and "1 NKR" are not."""
    return bool(day_readings(" ".join([*text.lower().split()[-2:], "2000"])))
