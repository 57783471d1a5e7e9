"""Receives a batch of events from a device, which may send only its own source's."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import transaction

from diagnostics.clocks.offsets import (
    CLOCK_MEASURED,
    GROSSLY_OUT_S,
    HOLDS_FOR,
    RIGHT_WITHIN_S,
    WARNING_S,
)
from diagnostics.observation.clock import MAX_AHEAD, RESET_CLOCK_YEAR
from history.events import history_of
from journal import audit, reserved, times
from journal.append import AppendResult, append
from journal.errors import InvalidEventError
from journal.events import NewEvent, parse_event
from journal.nightly_check import DAMAGED
from lineside.api.models import Token
from lineside.api.problems import RefusalError

MAX_BATCH_SIZE = 1_000

_TOLERATED_SKEW = timedelta(seconds=GROSSLY_OUT_S)
# However a sender's dates jump about, they add no more than an event in this time.
_MEASUREMENTS_APART = timedelta(minutes=1)


class Received(NamedTuple):
    receipt: AppendResult
    warnings: list[str]


def receive(token: Token, body: Any, sent_at: datetime | None) -> Received:
    documents = body if isinstance(body, list) else [body]
    if len(documents) > MAX_BATCH_SIZE:
        raise RefusalError(400, f"A batch holds at most {MAX_BATCH_SIZE:,} events: split this one.")
    events = [_own_event(token, document, item) for item, document in enumerate(documents)]
    ahead_s = _ahead_s(events, sent_at, times.now())
    receipt = append(token.site, events)
    now = times.now()
    problem = _clock_problem(events, sent_at, now)
    # What lies further ahead has an alarm of its own, which is derived from the event itself.
    if (events or sent_at) and not any(event.time - now > MAX_AHEAD for event in events):
        _flag_clock(token, problem)
    if ahead_s is not None:
        _note_clock(token, ahead_s, now, is_dated=sent_at is not None)
        if not problem and abs(ahead_s) > WARNING_S and _is_out(token, ahead_s, now):
            way = "ahead of" if ahead_s > 0 else "behind"
            problem = f"the sender's clock is {abs(ahead_s):.0f} s {way} the server's: set it"
    return Received(receipt, [problem] if problem else [])


def _own_event(token: Token, document: Any, item: int) -> NewEvent:
    def forbidden(field: str, problem: str) -> RefusalError:
        return RefusalError(403, f"{field}: {problem}", item=item, field=field)

    if isinstance(document, dict):
        for field, own in (("site", token.site.code), ("source", token.source)):
            if (claimed := document.get(field)) not in (None, own):
                raise forbidden(field, f"this token is for {own!r}, not {claimed!r:.80}")
        if document.get("actor") not in (None, ""):
            raise forbidden("actor", "a device cannot speak in a person's name: leave it out")
        type = str(document.get("type"))
        if type == reserved.PLANNED and not token.may_plan:
            raise forbidden("type", "a window hides down time: use a token made with --may-plan")
        if reserved.is_reserved(type, may_plan=token.may_plan):
            raise forbidden("type", f"{type!r:.80} is kept for Lineside's own use: choose another")
        data = document.get("data")
        if type.startswith("fault.") and isinstance(data, dict) and data.get("code") == DAMAGED:
            raise forbidden(
                "data.code", f"{DAMAGED!r} is kept for Lineside's own use: choose another"
            )
        document = document | {"source": token.source}
    try:
        return parse_event(document)
    except InvalidEventError as error:
        error.index = item
        raise


def _clock_problem(events: list[NewEvent], sent_at: datetime | None, now: datetime) -> str:
    """What is wrong with the sender's clock, or an empty string.

    Old events alone prove nothing: they may have waited while the server was away.
    """
    for item, event in enumerate(events):
        if event.time - now > _TOLERATED_SKEW or event.time.year <= RESET_CLOCK_YEAR:
            return f"item {item} is dated {_compared(event.time, now)}: set the sender's clock"
    if sent_at and abs(sent_at - now) > _TOLERATED_SKEW:
        return f"the request is dated {_compared(sent_at, now)}: set the sender's clock"
    return ""


def _compared(claimed: datetime, now: datetime) -> str:
    return f"{times.format_instant(claimed)}, but came at {times.format_instant(now)}"


def _flag_clock(token: Token, problem: str) -> None:
    if token.clock_is_off == bool(problem):
        return
    with transaction.atomic():
        unchanged = Token.objects.filter(pk=token.pk, clock_is_off=token.clock_is_off)
        if not unchanged.update(clock_is_off=bool(problem)):
            return
        data = {"code": "clock_off", "ref": token.source}
        if problem:
            data |= {"severity": "disturbance", "text": f"{token.source}: {problem}"}
        audit.record(token.site, "fault.raised" if problem else "fault.cleared", data)


def _ahead_s(events: list[NewEvent], sent_at: datetime | None, now: datetime) -> float | None:
    """How far the sender's clock is ahead, if the request shows that. Old events do not."""
    if sent_at:
        # The header leaves out the fraction of its second.
        return (sent_at - now).total_seconds() + 0.5
    dated = [
        (event.time - now).total_seconds() for event in events if event.type != reserved.PLANNED
    ]
    return max(dated) if dated and max(dated) >= -RIGHT_WITHIN_S else None


def _is_out(token: Token, ahead_s: float, now: datetime) -> bool:
    """Whether the clock is still out once its corrections are applied."""
    if abs(ahead_s) > MAX_AHEAD.total_seconds():
        return True
    corrected = history_of(token.site).corrections.time_of(
        token.source, now + timedelta(seconds=ahead_s)
    )
    return abs((corrected - now).total_seconds()) > WARNING_S


def _note_clock(token: Token, ahead_s: float, now: datetime, *, is_dated: bool) -> None:
    """Journal a measurement that is news, or that renews one before it lapses."""
    age = now - (token.clock_measured_at or times.EARLIEST)
    has_changed = abs(ahead_s - token.clock_ahead_s) > RIGHT_WITHIN_S
    is_due = age > HOLDS_FOR / 2 and (is_dated or abs(ahead_s) > WARNING_S)
    if (
        age < _MEASUREMENTS_APART
        or abs(ahead_s) > MAX_AHEAD.total_seconds()
        or not (has_changed or is_due)
    ):
        return
    with transaction.atomic():
        unchanged = Token.objects.filter(pk=token.pk, clock_measured_at=token.clock_measured_at)
        if unchanged.update(clock_ahead_s=ahead_s, clock_measured_at=now):
            audit.record(
                token.site, CLOCK_MEASURED, {"source": token.source, "ahead_s": round(ahead_s, 1)}
            )
