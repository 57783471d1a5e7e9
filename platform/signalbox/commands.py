"""Sending a command to a site's runtime, and waiting for its recorded answer."""

import time
from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple
from uuid import uuid4

from django.db import connection
from django.db.models.functions import Now

from journal import times
from journal.append import find_stored
from journal.errors import InputError
from journal.events import RUNTIME_SOURCE, NewEvent
from journal.models import Site
from journal.validation import validate
from signalbox.models import Lease, Request
from signalbox.runtime.lease import EXPIRY_S

NOTIFY_CHANNEL = "lineside_requests"

_LIFETIME_S = 4
_ANSWER_PATIENCE_S = _LIFETIME_S + 2


class RuntimeUnavailableError(RuntimeError):
    """No answer. Sending the command again under the same request id is always safe."""


class Answer(NamedTuple):
    accepted: bool
    reason: str | None
    blocked_by: list[str]
    position: int
    text: str = ""


def runtime_is_alive(site: Site) -> bool:
    fresh = Now() - timedelta(seconds=EXPIRY_S)
    return Lease.objects.filter(site=site, renewed_at__gte=fresh).exists()


def submit(
    site: Site,
    verb: str,
    args: Sequence[str] = (),
    *,
    actor: str,
    reason: str = "",
    request_id: str | None = None,
) -> Answer:
    """Give a command or a simulator step. One request id is carried out once, however often sent.

    Call it outside a transaction, or the runtime cannot see the request.
    """
    request = Request(
        site=site,
        event_id=f"request-{request_id or uuid4().hex}",
        verb=verb,
        args=list(args),
        actor=actor,
        note=reason,
        expires_at=Now() + timedelta(seconds=_LIFETIME_S),
    )
    _check_recordable(request)
    if answer := _answer_to(request):
        return answer
    if not site.simulated:
        raise RuntimeUnavailableError(f"{site.code} only records: no runtime takes its commands")
    if not runtime_is_alive(site):
        raise RuntimeUnavailableError(f"the runtime of {site.code} is not running")
    _send(request)
    started = time.monotonic()
    while (waited_s := time.monotonic() - started) < _ANSWER_PATIENCE_S:
        time.sleep(min(0.1, 0.004 + waited_s / 8))
        if answer := _answer_to(request):
            return answer
    raise RuntimeUnavailableError(
        f"the runtime of {site.code} did not answer: look at the panel before trying again"
    )


def _check_recordable(request: Request) -> None:
    """What the journal would refuse is refused here, before it can trouble the runtime."""
    validate(
        NewEvent(
            source=RUNTIME_SOURCE,
            id=request.event_id,
            time=times.now(),
            type="command.accepted",
            actor=request.actor,
            data={"command": request.verb, "args": request.args, "note": request.note},
        )
    )


def _send(request: Request) -> None:
    Request.objects.bulk_create(
        [request],
        update_conflicts=True,
        unique_fields=["site", "event_id"],
        update_fields=["expires_at"],
    )
    with connection.cursor() as cursor:
        cursor.execute(f"NOTIFY {NOTIFY_CHANNEL}")


def _answer_to(request: Request) -> Answer | None:
    event = find_stored(request.site, RUNTIME_SOURCE, request.event_id)
    if event is None:
        return None
    data = event.data
    given = (data.get("command") or data.get("step", ""), data["args"], event.actor)
    if given != (request.verb, request.args, request.actor):
        raise InputError("this request id was already used for another command: use a new one")
    return Answer(
        accepted=event.type != "command.refused",
        reason=data.get("reason"),
        blocked_by=data.get("blocked_by", []),
        position=event.position,
        text=data.get("text", ""),
    )
