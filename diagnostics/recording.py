"""Recording what a person did, so that the next page already shows it."""

import time
from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from history.deriving import catch_up, lag
from journal import times
from journal.append import append
from journal.audit import desk_event
from journal.errors import InputError
from journal.events import NewEvent
from journal.models import Checkpoint, Site
from journal.stream import BATCH_SIZE

MAX_TEXT_LENGTH = 2_000

_LONGEST_WAIT_S = 3
_PAUSE_S = 0.05


def checked_text(text: str, *, missing: str = "") -> str:
    """The text, stripped and checked for length. With a `missing` message it is required."""
    text = text.strip()
    if missing and not text:
        raise InputError(missing)
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(
            _("The text has %(length)d characters: shorten it to %(limit)d.")
            % {"length": len(text), "limit": MAX_TEXT_LENGTH}
        )
    return text


def record_all(
    site: Site, type: str, entries: Sequence[tuple[str, dict[str, Any]]], actor: str
) -> None:
    """One event for each pair of element and data, all or none."""
    now = times.now()
    events = [desk_event(type, data, now, actor, element or None) for element, data in entries]
    record_events(site, events)


def record_events(site: Site, events: Sequence[NewEvent]) -> None:
    if events:
        _derive_through(site, append(site, events).positions[-1], len(events))


def _derive_through(site: Site, position: int, added: int) -> None:
    """Bring the derived tables up to a position, if that is quick.

    A long backlog or a rebuild is the workers' job: the person is not kept waiting for it.
    """
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while lag(site) - added <= BATCH_SIZE and time.monotonic() < deadline:
        catch_up(site, wait=False, only_new=True)
        if Checkpoint.objects.filter(site=site, position__gte=position).exists():
            return
        time.sleep(_PAUSE_S)
