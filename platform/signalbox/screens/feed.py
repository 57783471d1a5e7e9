"""The panel's server-sent events, and the polling that all open panels share."""

import asyncio
import random
from collections.abc import AsyncIterator, Callable
from functools import partial
from time import monotonic
from typing import NamedTuple

import msgspec
from asgiref.sync import sync_to_async
from django.db import connection
from django.utils import translation

from journal import times
from journal.bulk import execute
from journal.models import Site
from signalbox.commands import runtime_is_alive
from signalbox.runtime.lease import UNEXPIRED_SQL
from signalbox.screens.follower import JournalFollower
from signalbox.screens.messages import Message

# The page greys its picture after two and a half of these without a word.
_PULSE_S = 1.0
# The page then connects again, which checks the user's session and rights once more.
LIFETIME_S = 20.0
_POLL_S = 0.08
_HEADS = f"""
    SELECT site_id, coalesce(position, 0), coalesce({UNEXPIRED_SQL}, false), coalesce((
        SELECT position FROM journal_checkpoint WHERE site_id = asked.site_id AND overlaid
    ), 0)
    FROM unnest(%s::integer[]) AS asked (site_id)
    LEFT JOIN journal_head USING (site_id) LEFT JOIN signalbox_lease USING (site_id)
"""


async def feed(site: Site, language: str | None) -> AsyncIterator[bytes]:
    @sync_to_async
    def ask(question: Callable[[], Message]) -> Message:
        try:
            with translation.override(language):
                return question()
        finally:
            # Back to the pool, which has fewer connections than there may be open panels.
            connection.close()

    follower = JournalFollower(site)
    yield _frame(await ask(lambda: follower.full_state() | _pulse(site, runtime_is_alive(site))))
    started = pulsed_at = monotonic()
    # Panels that connected together, as after a restart, would otherwise stay in step.
    share = random.uniform(0.75, 1)
    while monotonic() - started < LIFETIME_S * share:
        head, is_alive, derived = await _poller.next_head(site)
        if derived > follower.derived:
            # What is derived may take the place of what was sent, so all is sent anew.
            yield _frame(await ask(follower.full_state))
        elif head > follower.position and (changes := await ask(partial(follower.changes, head))):
            yield _frame(changes)
        if monotonic() - pulsed_at >= _PULSE_S:
            pulsed_at = monotonic()
            gaps = await ask(follower.gaps) if follower.gaps_are_due() else {}
            yield _frame(gaps | _pulse(site, is_alive))
    yield _frame({"again": True})


def _pulse(site: Site, runtime_is_alive: bool) -> Message:
    return {"now": times.to_ms(times.now()), "stopped": site.simulated and not runtime_is_alive}


def _frame(message: Message) -> bytes:
    return b"data: " + msgspec.json.encode(message) + b"\n\n"


class SiteHead(NamedTuple):
    head: int
    runtime_is_alive: bool
    # How far the workers have got, where the history differs from the chain. Otherwise 0.
    derived: int


class HeadPoller:
    """Reads the heads of all sites with an open panel in one query.

    All who ask during a pause share its result, or its failure.
    """

    def __init__(self) -> None:
        self._round: asyncio.Task[dict[int, SiteHead]] | None = None
        self._asked: set[int] = set()

    async def next_head(self, site: Site) -> SiteHead:
        if self._round is None or self._round.done():
            self._round = asyncio.create_task(self._poll())
        self._asked.add(site.pk)
        # A panel that is closed must not cancel the round of the others.
        return (await asyncio.shield(self._round))[site.pk]

    async def _poll(self) -> dict[int, SiteHead]:
        await asyncio.sleep(_POLL_S)
        site_ids, self._asked, self._round = list(self._asked), set(), None
        return await asyncio.to_thread(_read_heads, site_ids)


def _read_heads(site_ids: list[int]) -> dict[int, SiteHead]:
    try:
        return {row[0]: SiteHead(*row[1:]) for row in execute(_HEADS, [site_ids])}
    finally:
        connection.close()


_poller = HeadPoller()
