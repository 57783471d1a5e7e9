"""Dates and times as people, loggers and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTHS = (
    "january januar januari siječanj siječnja јануар",
    "february februar februari veljača veljače фебруар",
    "march mart märz mrz maart mrt ožujak ožujka март",
    "april travanj travnja април",
    "may maj mai mei svibanj svibnja мај",
    "june juni lipanj lipnja јун",
    "july juli srpanj srpnja јул",
    "august avgust augustus kolovoz август",
    "september septembar septembra rujan rujna септембар септембра",
    "october oktober oktobar oktobra listopad октобар октобра",
    "november novembar novembra studeni studenoga новембар новембра",
    "december dezember decembar decembra prosinac prosinca децембар децембра",
)
_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_DAY = (
    r"(?:[^\W\d]{2,}\.?,?\s+)??"
    r"(?P<day>\d{1,4}\s?[-./]\s?\d{1,2}\s?[-./]\s?\d{1,4}\.?"
    r"|\d{1,4}(?:st|nd|rd|th)?[-./\s]*[^\W\d]{3,}[-./,\s]*(?:\d{4}|\d{2})\.?"
    r"|[^\W\d]{3,}\.?\s\d{1,2}(?:st|nd|rd|th)?,?\s\d{4}"
    r"|\d{8})"
)
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{3}))?)?"
    r"\s?(?:h|(?P<half>[ap])\.?m\.?)?"
)
_ZONE = (
    rf"\s?(?P<zone>{'|'.join(_OFFSETS_H)})?"
    r"(?:(?P<sign>[-+])(?P<zone_h>\d{1,2}):?(?P<zone_min>[0-5]\d)?)?"
)
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_DAY}(?:(?:t|_|-|(?<=\d{{4}}\.)|,?\s(?:-\s|at\s|u\s)?){_CLOCK}{_ZONE})?",
        rf"{_CLOCK}{_ZONE}(?:,?\s{_DAY})?",
        r"(?P<day>(?:19|20)\d{6})[t_\s-]?(?P<hour>\d\d)(?P<minute>\d\d)"
        rf"(?:(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?{_ZONE}",
    )
]
# The first form as most loggers write it, which can be read in a third of the time.
_USUAL = re.compile(
    r"(\d{1,4}[-./]\d{1,2}[-./]\d{1,4}\.?)[ T]([01]\d|2[0-3]):([0-5]\d):([0-5]\d)"
    r"(?:[.,](\d{1,6}))?(Z)?"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d{1,2})?")


class AmbiguousDateError(ValueError):
    """The day and the month could be either way round."""


class WrittenTime(NamedTuple):
    """What a text states. `day` is still text, since reading it may take a DateOrder."""

    day: str | None
    clock: timedelta | None
    offset: timezone | None = None

    def moment(self, order: DateOrder | None = None) -> datetime:
        """The date and time: naive unless the text gave an offset, midnight if it gave no time."""
        if self.day is None:
            raise ValueError("has a time of day but no date")
        midnight = _midnight(self.day, order, self.offset)
        return midnight + self.clock if self.clock else midnight


def split_time(text: str) -> WrittenTime:
    """Split a text into its day, time of day and offset.

    Raises ValueError with a message that reads on from the text: "is not a date ...".
    """
    if usual := _USUAL.fullmatch(text):
        day, hour, minute, second, fraction, utc = usual.groups()
        seconds = int(hour) * 3600 + int(minute) * 60 + int(second)
        clock = timedelta(0, seconds, int(fraction.ljust(6, "0")) if fraction else 0)
        return WrittenTime(day, clock, UTC if utc else None)
    text = " ".join(text.lower().split()).removeprefix("dt#")
    if _NUMBER.fullmatch(text) and (counted := _from_number(text)):
        return counted
    for form in _FORMS:
        if found := form.fullmatch(text):
            parts = found.groupdict()
            return WrittenTime(parts["day"], _clock(parts), _offset(parts))
    raise ValueError("is not a date and time such as 2026-12-20 14:05 or 20.12.2026. 14:05")


@lru_cache(maxsize=4096)
def _midnight(text: str, order: DateOrder | None, offset: timezone | None) -> datetime:
    day = read_day(text, order)
    return datetime(day.year, day.month, day.day, tzinfo=offset)


def read_day(text: str, order: DateOrder | None = None) -> date:
    readings = day_readings(text)
    if order in readings:
        return readings[order]
    if order and readings:
        raise ValueError(f"is not a date in the order {order}")
    days = set(readings.values())
    if len(days) > 1:
        choices = " or ".join(f"{day.day} {day:%B %Y}" for day in sorted(days))
        raise AmbiguousDateError(f"could be {choices}")
    if not days:
        raise ValueError("is not a day of the calendar")
    return days.pop()


@lru_cache(maxsize=4096)
def day_readings(text: str) -> dict[DateOrder, date]:
    """The day under each order that gives one. A text that leaves no doubt fits every order."""
    numbers = re.findall(r"\d+", text)
    triples: dict[DateOrder, list[str]]
    if name := re.search(r"[^\W\d]{3,}", text):
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        triples = _in_every_order([year, str(_month(name[0])), day])
    elif len(numbers) == 1:
        triples = _in_every_order([text[:4], text[4:6], text[6:]])
    elif len(numbers[0]) > 2:
        triples = _in_every_order(numbers)
    else:
        first, second, third = numbers
        triples = {"dmy": [third, second, first]}
        # Those who write dots put the day first.
        if "." not in text:
            triples["mdy"] = [third, first, second]
            if len(first) == 2 >= len(third):
                triples["ymd"] = numbers
    readings = {}
    for order, (year, month, day) in triples.items():
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        with suppress(ValueError):
            if 1900 <= century + int(year) < 9000:
                readings[order] = date(century + int(year), int(month), int(day))
    return readings


def _in_every_order(year_month_day: list[str]) -> dict[DateOrder, list[str]]:
    return {"dmy": year_month_day, "mdy": year_month_day, "ymd": year_month_day}


def _month(word: str) -> int:
    for number, names in enumerate(_MONTHS, 1):
        if any(name.startswith(word) or word == f"{name}a" for name in names.split()):
            return number
    return 0


def _clock(parts: dict[str, str | None]) -> timedelta | None:
    if parts["hour"] is None:
        return None
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    microsecond = int((parts["fraction"] or parts.get("ms") or "").ljust(6, "0")[:6])
    if (half := parts.get("half")) and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    clock = timedelta(0, hour * 3600 + minute * 60 + second, microsecond)
    if minute > 59 or second > 60 or clock > timedelta(days=1):
        raise ValueError("has no such time of day")
    return clock


def _offset(parts: dict[str, str | None]) -> timezone | None:
    if parts["sign"]:
        offset = timedelta(hours=int(parts["zone_h"] or 0), minutes=int(parts["zone_min"] or 0))
        if offset > timedelta(hours=14):
            raise ValueError("has an offset that no time zone has")
        return timezone(-offset if parts["sign"] == "-" else offset)
    return timezone(timedelta(hours=_OFFSETS_H[parts["zone"]])) if parts["zone"] else None


def _from_number(text: str) -> WrittenTime | None:
    """The time that a number counts from an epoch.

    Counts since an epoch. Between 1982 and 2079 the ranges of the usual ones do not meet.
    """
    number = Decimal(text.replace(",", "."))
    last_digit = Decimal(1).scaleb(int(number.as_tuple().exponent))
    if last_digit > 1:
        raise ValueError("was rounded by a spreadsheet: use the file as the equipment wrote it")
    if text in ("0.25", "0,25"):
        raise ValueError("could be 00:25 or a quarter of a day: write times of day with a colon")
    if number < 1 and text[1:2] != "0" and not re.fullmatch(r"0[.,][0-5]\d", text):
        return WrittenTime(None, _days(number, last_digit)) if number else None
    # Spreadsheets count days, and WinCC millionths of a day.
    for scale in (1, 10**6):
        if 30_000 * scale <= number < 65_500 * scale:
            written = _written(_SPREADSHEET_EPOCH + _days(number / scale, last_digit / scale), None)
            return written._replace(clock=None) if last_digit == scale else written
    for scale in (1, 10**3, 10**6, 10**9):
        if 378_000_000 * scale <= number < 3_470_000_000 * scale:
            return _written(_UNIX_EPOCH + timedelta(microseconds=int(number * 10**6 / scale)), UTC)
    return None


def _days(days: Decimal, precision_days: Decimal) -> timedelta:
    """A number of days as a duration.

    A whole second where the digits allow one: few fractions of a day can be written exactly.
    """
    seconds = days * 86_400
    if abs(seconds - round(seconds)) <= precision_days * 43_200:
        return timedelta(seconds=round(seconds))
    return timedelta(milliseconds=round(seconds * 1000))


def _written(moment: datetime, offset: timezone | None) -> WrittenTime:
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    return WrittenTime(moment.date().isoformat(), moment - midnight, offset)
