"""Sending a command to a site's runtime, and waiting for its recorded answer."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple
from uuid import uuid4

from django.db import transaction
from msgspec.structs import replace
from psycopg.types.json import Jsonb

from interlocking.logic.verbs import Refusal
from journal import times
from journal.append import append
from journal.audit import desk_event
from journal.bulk import execute
from journal.errors import InputError
from journal.events import DESK_SOURCE, RUNTIME_SOURCE, NewEvent, StoredEvent
from journal.ids import find_stored
from journal.models import Site
from journal.validation import validate
from journal.waiting import pause
from signalbox import workplaces
from signalbox.models import Request
from signalbox.runtime import lease

NOTIFY_CHANNEL = "lineside_requests"

_LIFETIME_S = 4
# An answer that comes within this time is worth keeping the connection for.
_PROMPT_S = 0.1
_ANSWER_PATIENCE_S = _LIFETIME_S + 2
# A request need not outlive a crash of the database. Only its answer waits for the disk.
_SEND = f"""
    INSERT INTO signalbox_request (site_id, event_id, verb, args, actor, note, expires_at)
    SELECT site_id, %(id)s, %(verb)s, %(args)s, %(actor)s, %(note)s, now() + '{_LIFETIME_S} s'
    FROM signalbox_lease
    WHERE site_id = %(site)s AND {lease.UNEXPIRED_SQL}
    ON CONFLICT (site_id, event_id) DO UPDATE SET expires_at = excluded.expires_at
    RETURNING set_config('synchronous_commit', 'off', true), pg_notify('{NOTIFY_CHANNEL}', '')
"""


class RuntimeUnavailableError(RuntimeError):
    """The runtime gave no answer.

    Sending the command again under the same request id is always safe.
    """


class CommandAnswer(NamedTuple):
    accepted: bool
    reason: str | None
    blocked_by: list[str]
    position: int
    text: str = ""


def runtime_is_alive(site: Site) -> bool:
    return lease.unexpired().filter(site=site).exists()


def submit(
    site: Site,
    verb: str,
    args: Sequence[str] = (),
    *,
    actor: str,
    reason: str = "",
    request_id: str | None = None,
) -> CommandAnswer:
    """Give a command or a simulator step. One request id is carried out once, however often sent.

    Call it outside a transaction, or the runtime cannot see the request.
    """
    request = Request(
        site=site,
        event_id=_event_id(request_id or uuid4().hex),
        verb=verb,
        args=list(args),
        actor=actor,
        note=reason,
    )
    _check_recordable(request)
    if answer := _answer_to(request) or _answer_to(request, DESK_SOURCE):
        return answer
    if not site.simulated:
        raise RuntimeUnavailableError(f"{site.code} only records: no runtime takes its commands")
    if answer := _answer_without_runtime(request):
        return answer
    if not _send(request):
        raise RuntimeUnavailableError(f"the runtime of {site.code} is not running")
    started = time.monotonic()
    while (waited_s := time.monotonic() - started) < _ANSWER_PATIENCE_S:
        (pause if waited_s > _PROMPT_S else time.sleep)(min(0.1, 0.003 + waited_s / 16))
        if answer := _answer_to(request):
            return answer
    raise RuntimeUnavailableError(
        f"the runtime of {site.code} did not answer: look at the panel before trying again"
    )


def recorded_answer(site: Site, request_id: str) -> StoredEvent | None:
    """The event that answered a request, if it has been answered."""
    found = (find_stored(site, s, _event_id(request_id)) for s in (RUNTIME_SOURCE, DESK_SOURCE))
    return next(filter(None, found), None)


def _event_id(request_id: str) -> str:
    return f"request-{request_id}"


def _answer_without_runtime(request: Request) -> CommandAnswer | None:
    """Passes a station's control, or refuses a command for a station that others work (R3)."""
    site, actor = request.site, request.actor
    if request.verb not in workplaces.CONTROL_COMMANDS:
        try:
            workplaces.check_command(site, actor, request.verb, request.args)
        except Refusal as refusal:
            return _record_answer(request, refusal)
        return None
    with transaction.atomic():
        # One change of control at a time.
        Site.objects.select_for_update(no_key=True).get(pk=site.pk)
        try:
            type, data = workplaces.pass_control(site, actor, request.verb, request.args)
        except Refusal as refusal:
            return _record_answer(request, refusal)
        return _record_answer(request, None, desk_event(type, data, times.now(), actor))


def _record_answer(
    request: Request, refusal: Refusal | None, *effects: NewEvent
) -> CommandAnswer | None:
    data: dict[str, Any] = {"command": request.verb, "args": request.args}
    if refusal:
        data |= {"reason": refusal.reason, "blocked_by": refusal.blocked_by}
    data |= {"text": refusal.text} if refusal and refusal.text else {}
    data |= {"note": request.note} if request.note else {}
    type = "command.refused" if refusal else "command.accepted"
    time = effects[0].time if effects else times.now()
    answer = replace(desk_event(type, data, time, request.actor), id=request.event_id)
    if _answer_to(request, DESK_SOURCE) is None:
        append(request.site, [answer, *(replace(each, cause=answer.id) for each in effects)])
    return _answer_to(request, DESK_SOURCE)


def _check_recordable(request: Request) -> None:
    """Refuse a request that the journal would refuse, before it reaches the runtime."""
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


def _send(request: Request) -> bool:
    """Queue a request for the runtime. Returns False if no runtime holds the site."""
    values = {
        "site": request.site_id,
        "id": request.event_id,
        "verb": request.verb,
        "args": Jsonb(request.args),
        "actor": request.actor,
        "note": request.note,
    }
    return bool(execute(_SEND, values))


def _answer_to(request: Request, source: str = RUNTIME_SOURCE) -> CommandAnswer | None:
    event = find_stored(request.site, source, request.event_id)
    if event is None:
        return None
    data = event.data
    given = (data.get("command") or data.get("step", ""), data["args"], event.actor)
    if given != (request.verb, request.args, request.actor):
        raise InputError("this request id was already used for another command: use a new one")
    return CommandAnswer(
        accepted=event.type != "command.refused",
        reason=data.get("reason"),
        blocked_by=data.get("blocked_by", []),
        position=event.position,
        text=data.get("text", ""),
    )
