"""Instants as they are written in events."""

import re
from datetime import UTC, date, datetime, time, timedelta, tzinfo

import msgspec

# Far enough inside Python's range that no time zone or period pushes an instant out of it.
EARLIEST = datetime(1900, 1, 1, tzinfo=UTC)
LATEST = datetime(9000, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_PERIOD = re.compile("P" + "".join(f"(?:([0-9]{{1,4}}){unit})?" for unit in "YMWD"))
_encode = msgspec.json.Encoder().encode


def format_instant(instant: datetime) -> str:
    """UTC with three decimals, or six where the instant has microseconds. Hashes rest on this."""
    # Several times faster than isoformat, and this runs twice for each event that is hashed.
    text = _encode(instant.astimezone(UTC)).decode()
    if not instant.microsecond:
        return text[1:20] + ".000Z"
    return text[1:28] if instant.microsecond % 1000 else text[1:24] + "Z"


def parse_instant(text: object) -> datetime:
    """Read an ISO 8601 time that states its offset, or raise ValueError saying what is wrong."""
    example = "such as 2026-03-29T00:59:58.120Z"
    try:
        instant = datetime.fromisoformat(text.strip().upper() if isinstance(text, str) else "")
    except ValueError:
        raise ValueError(f"{text!r} is not an ISO 8601 time, {example}") from None
    check_instant(instant)
    return instant.astimezone(UTC)


def parse_period(text: object) -> tuple[int, int]:
    """The months and days of an ISO 8601 period of the calendar, or raise ValueError."""
    found = _PERIOD.fullmatch(text.strip().upper()) if isinstance(text, str) else None
    years, months, weeks, days = map(int, found.groups("0")) if found else (0, 0, 0, 0)
    if not (years or months or weeks or days):
        raise ValueError(f"{text!r:.80} is not a period of whole days, such as P2W, P1M or P1Y")
    return years * 12 + months, weeks * 7 + days


def check_instant(instant: datetime) -> None:
    if instant.utcoffset() is None:
        raise ValueError(f"{instant.isoformat()} has no offset: add Z for UTC, or one like +01:00")
    if not EARLIEST <= instant < LATEST:
        raise ValueError(f"{instant.isoformat()} is not between the years 1900 and 8999")


def midnight(zone: tzinfo, day: date) -> datetime:
    """The day's first instant, also where the clocks skip or repeat 00:00."""
    return datetime.combine(day, time(), zone).astimezone(UTC)


def start_of_hour(instant: datetime) -> datetime:
    return instant.astimezone(UTC).replace(minute=0, second=0, microsecond=0)


def now() -> datetime:
    """The present, to the millisecond, which is as fine as Lineside stamps its own events."""
    instant = datetime.now(UTC)
    return instant.replace(microsecond=instant.microsecond // 1000 * 1000)


def to_ms(instant: datetime) -> int:
    """Whole milliseconds since 1970, as the core and browsers count."""
    return (instant - _EPOCH) // MILLISECOND


def from_ms(at_ms: int) -> datetime:
    return _EPOCH + at_ms * MILLISECOND
