"""Reads cells as names, numbers, durations and states of contacts.

Each raises ValueError with the reason why its row cannot be read.
"""

import math
import re
import unicodedata
from datetime import timedelta
from functools import lru_cache

from django.utils.translation import gettext as _

from journal.validation import MAX_NAME_LENGTH
from loggers.files import words
from loggers.files.cells import as_name, as_word
from loggers.files.profile import DurationUnit, ImportProfile

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_UNITS = "[mk]?[VAW]|[kM]?(?:Ω|ohm)|Hz|°C|degC|%|ms|s|min|k?N|bar|mm"
_WITH_UNIT = re.compile(rf"(.*\d)\s?({_UNITS})")
_HEADING_WITH_UNIT = re.compile(rf"(.+?)(?:\s*[(\[]([^()\[\]]+)[)\]]|[\s_/]+({_UNITS}))")
_TRANSITION = re.compile(r"\s*(?:\bto\b|-+>|=>|→|>)\s*")
_SECONDS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_SPELT_PART = (
    r"(\d+(?:[.,]\d+)?)\s*(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ut[ae]s?|s)?)?|s(?:ec\w*)?)"
)
_SPELT_DURATION = re.compile(rf"p?(?:t?{_SPELT_PART}[,\s]*)+")
_CLOCK_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_LONGEST_S = 100 * 366 * 86_400


def read_name(field: str, text: str, *, exact: bool = False) -> str:
    """A cell as a name. `exact` keeps what looks like a number, such as the address 4.0."""
    name = " ".join(text.split()) if exact else as_name(text)
    if not name:
        raise ValueError(_("the {field} is missing").format(field=field))
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(
            _("the {field} {value}… has {count} characters; at most {most} fit").format(
                field=field, value=repr(name[:40]), count=len(name), most=MAX_NAME_LENGTH
            )
        )
    return name


def without_grouping(text: str) -> str:
    """A whole number without the marks between its thousands."""
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped else text


def as_number(text: str) -> float | None:
    """A number with either decimal sign. A single dot or comma is always the decimal sign."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    if not _NUMBER.fullmatch(text) and not _NUMBER.fullmatch(text := without_grouping(text)):
        return None
    number = float(text.replace(",", "."))
    return number if math.isfinite(number) and abs(number) < 1e300 else None


def read_measure(text: str) -> tuple[float, str]:
    """A number, and its unit if that follows it in the cell."""
    with_unit = _WITH_UNIT.fullmatch(text)
    number = as_number(with_unit[1] if with_unit else text)
    if number is None:
        raise ValueError(_("the value {value} is not a number").format(value=f"{text!r:.80}"))
    return number, with_unit[2] if with_unit else ""


def is_measure(text: str) -> bool:
    with_unit = _WITH_UNIT.fullmatch(text)
    return as_number(with_unit[1] if with_unit else text) is not None


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading such as "battery_V" or "Current (mA)"."""
    found = _HEADING_WITH_UNIT.fullmatch(heading)
    return (found[1], found[2] or found[3]) if found else (heading, "")


def unit_in_heading(heading: str) -> DurationUnit | None:
    last = re.findall(r"[^\W\d_]+", heading.lower())[-1:]
    spellings: dict[DurationUnit, str] = {
        "s": "s sec secs seconds sekunde sekundi",
        "min": "min mins minutes minuta minuti minute minuten",
        "h": "h hours sati stunden",
    }
    return next((unit for unit, own in spellings.items() if set(last) & set(own.split())), None)


def read_duration(text: str, unit: DurationUnit | None) -> timedelta:
    if (number := as_number(text)) is not None:
        if unit is None and number:
            raise ValueError(
                _("the duration {value} has no unit: give it with --duration-unit").format(
                    value=repr(text)
                )
            )
        seconds = number * _SECONDS[(unit or "s")[0]]
    elif clock := _CLOCK_DURATION.fullmatch(text):
        days, first, second, third = (as_number(each or "0") or 0 for each in clock.groups())
        seconds = first * 60 + second
        if clock[4] or unit != "s":
            seconds = days * 86_400 + seconds * 60 + third
    elif _SPELT_DURATION.fullmatch(text.lower()):
        parts = re.findall(_SPELT_PART, text.lower())
        seconds = sum((as_number(amount) or 0) * _SECONDS[name[0]] for amount, name in parts)
    else:
        seconds = -1
    if not 0 <= seconds <= _LONGEST_S:
        raise ValueError(
            _("the duration {value} is not a length of time such as 25, 0:25:00 or 25 min").format(
                value=f"{text!r:.80}"
            )
        )
    return timedelta(milliseconds=round(seconds * 1000))


class ContactWords:
    """The words by which a log says that a contact is up or down."""

    def __init__(self, profile: ImportProfile) -> None:
        up, down = set(map(as_word, profile.on)), set(map(as_word, profile.off))
        self._states = dict.fromkeys(up, "up") | dict.fromkeys(down, "down")
        if not (up and down):
            usual = dict.fromkeys(words.ON | words.UP, "up")
            self._states = usual | dict.fromkeys(words.OFF | words.DOWN, "down") | self._states

    def state(self, text: str) -> str | None:
        return self._states.get(as_word(text)) or self._states.get(state_reached(text))


@lru_cache(maxsize=1024)
def state_reached(text: str) -> str:
    """The word for the new state, also where the cell tells a change: "UP to DN"."""
    return as_word(_TRANSITION.split(as_word(text).replace("_", " "))[-1])
