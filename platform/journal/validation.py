"""What an event must satisfy before it is written for good."""

import json
import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

import msgspec

from journal.errors import InvalidEventError
from journal.events import NewEvent
from journal.times import check_instant, parse_instant, parse_period

MAX_NAME_LENGTH = 255
MAX_DATA_BYTES = 8 * 1024 * 1024
MAX_DATA_DEPTH = 32
# JSON readers, ours included, give up on very long numbers.
_MOST_DIGITS = 400

PROCEED_ASPECTS = (
    "caution",
    "preliminary_caution",
    "clear",
    "clear_expect_limit",
    "limit_expect_stop",
    "limit_expect_clear",
    "limit_expect_limit",
)
STATES = {
    "section.changed": ("clear", "occupied"),
    "point.changed": ("normal", "reverse", "moving", "lost", "trailed"),
    "derailer.changed": ("on", "off", "moving", "lost"),
    "signal.changed": ("stop", *PROCEED_ASPECTS, "call_on", "shunt", "dark"),
    "route.changed": ("free", "setting", "locked", "occupied", "releasing"),
    "crossing.changed": ("open", "warning", "lowering", "closed", "raising"),
}
SEVERITIES = ("fault", "disturbance")

_TOO_DEEP = f"is nested more than {MAX_DATA_DEPTH} levels deep"
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_encode = json.JSONEncoder(
    sort_keys=True, separators=(",", ":"), ensure_ascii=False, allow_nan=False, check_circular=False
).encode


def validate(event: NewEvent) -> str:
    """Raise InvalidEventError, or return the event's data in the canonical form that is stored."""
    _check_names(event)
    try:
        check_instant(event.time)
    except ValueError as error:
        raise InvalidEventError("time", str(error)) from None
    if event.seq is not None:
        _check_whole_number("seq", event.seq)
    if not isinstance(event.data, dict):
        raise InvalidEventError("data", "must be a JSON object")
    if event.type in STATES:
        _check_state(event)
    elif check := _DATA_CHECKS.get(event.type):
        check(event.data)
    elif event.type in ("task.planned", "task.done"):
        _check_task(event)
    return canonical_data(event.data)


def check_identity(event: NewEvent) -> None:
    _check_name("source", event.source)
    _check_name("id", event.id)


def _check_names(event: NewEvent) -> None:
    check_identity(event)
    _check_name("type", event.type)
    if event.element is not None:
        _check_name("element", event.element)
    if event.actor is not None:
        _check_name("actor", event.actor)
    if event.cause is not None:
        _check_name("cause", event.cause)


def canonical_data(data: dict[str, Any]) -> str:
    """The one text in which this data is stored."""
    try:
        text = _encode(data)
    except RecursionError:
        raise InvalidEventError("data", _TOO_DEEP) from None
    except (TypeError, ValueError) as error:
        raise InvalidEventError("data", f"cannot be written as JSON: {error}") from None
    # Only text that looks suspect pays for a walk through the whole value.
    is_large = len(text) > _MOST_DIGITS or text.count("{") + text.count("[") > 8
    if is_large or "\\u0000" in text or not text.isascii():
        for path, depth, value in _walk(data, "data", 1):
            if depth > MAX_DATA_DEPTH:
                raise InvalidEventError("data", _TOO_DEEP)
            if isinstance(value, str):
                _check_storable(path, value)
            elif isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS:
                raise InvalidEventError(path, f"has over {_MOST_DIGITS} digits: send it as text")
    if is_large and len(text.encode()) > MAX_DATA_BYTES:
        raise InvalidEventError("data", f"is larger than {MAX_DATA_BYTES:,} bytes")
    return text


def _walk(value: object, path: str, depth: int) -> Iterator[tuple[str, int, object]]:
    yield path, depth, value
    if isinstance(value, dict):
        for key, item in value.items():
            yield path, depth, key
            yield from _walk(item, f"{path}.{key}", depth + 1)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            # A curve has thousands of numbers, and nothing can be wrong with an ordinary one.
            if depth >= MAX_DATA_DEPTH or not _is_number(item):
                yield from _walk(item, f"{path}[{index}]", depth + 1)


def _check_storable(field: str, text: str) -> None:
    if found := _UNSTORABLE.search(text):
        what = "a NUL character" if found[0] == "\0" else "half of a surrogate pair"
        raise InvalidEventError(field, f"contains {what}, which PostgreSQL cannot hold: remove it")


def _check_name(field: str, name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise _expected(field, name, "text that is not empty")
    if len(name) > MAX_NAME_LENGTH:
        raise InvalidEventError(field, f"has {len(name)} characters; at most {MAX_NAME_LENGTH} fit")
    if not name.isprintable():
        _check_storable(field, name)


def _check_choice(field: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise _expected(field, value, "one of " + ", ".join(choices))


def _check_whole_number(field: str, value: object) -> None:
    if type(value) is not int or abs(value) >= 2**63:
        raise _expected(field, value, "a whole number of at most 64 bits")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _expected(field: str, value: object, wanted: str) -> InvalidEventError:
    found = "is missing" if value is None else f"is {value!r:.80}"
    return InvalidEventError(field, f"{found}, but must be {wanted}")


def _check_state(event: NewEvent) -> None:
    _check_name("element", event.element)
    _check_choice("data.state", event.data.get("state"), STATES[event.type])
    if not isinstance(locked := event.data.get("locked", False), bool):
        raise _expected("data.locked", locked, "true or false")


def _check_fault(data: dict[str, Any]) -> None:
    _check_name("data.code", data.get("code"))
    if (ref := data.get("ref")) not in (None, ""):
        _check_name("data.ref", str(ref) if type(ref) is int else ref)
    if not isinstance(text := data.get("text"), str | None):
        raise _expected("data.text", text, "text")


def _check_raised_fault(data: dict[str, Any]) -> None:
    _check_fault(data)
    _check_choice("data.severity", data.get("severity"), SEVERITIES)


def _check_counter(data: dict[str, Any]) -> None:
    _check_name("data.counter", data.get("counter"))
    _check_whole_number("data.value", data.get("value"))


def _check_measurement(data: dict[str, Any]) -> None:
    _check_name("data.quantity", data.get("quantity"))
    if not _is_number(data.get("value")):
        raise _expected("data.value", data.get("value"), "a number")
    if data.get("unit") not in (None, ""):
        _check_name("data.unit", data["unit"])


def _check_window(data: dict[str, Any]) -> None:
    bounds = []
    for key in ("from", "to"):
        try:
            bounds.append(parse_instant(data.get(key)))
        except ValueError as error:
            raise InvalidEventError(f"data.{key}", str(error)) from None
    if bounds[1] < bounds[0]:
        raise InvalidEventError("data.to", f"{data['to']} is before data.from, {data['from']}")


def _check_heartbeat(data: dict[str, Any]) -> None:
    interval_s: Any = data.get("interval_s")
    if not _is_number(interval_s) or not 0 < interval_s <= 366 * 86_400:
        raise _expected("data.interval_s", interval_s, "a number of seconds, above 0, up to a year")


def _check_task(event: NewEvent) -> None:
    data = event.data
    _check_name("data.task", data.get("task"))
    if event.type == "task.done":
        _check_name("element", event.element)
        _check_choice("data.result", data.get("result"), ("pass", "fail"))
        return
    if event.element is None:
        _check_name("data.kind", data.get("kind"))
    try:
        msgspec.convert(data.get("first_due"), date)
    except msgspec.ValidationError:
        raise _expected("data.first_due", data.get("first_due"), "a day, as 2026-03-31") from None
    if data.get("every") or type(data.get("operations")) is not int:
        try:
            parse_period(data.get("every"))
        except ValueError as error:
            raise InvalidEventError("data.every", str(error)) from None


_DATA_CHECKS: dict[str, Callable[[dict[str, Any]], None]] = {
    "fault.raised": _check_raised_fault,
    "fault.cleared": _check_fault,
    "counter.incremented": _check_counter,
    "measurement.taken": _check_measurement,
    "maintenance.planned": _check_window,
    "source.heartbeat": _check_heartbeat,
}
