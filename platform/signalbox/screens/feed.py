"""The panel's server-sent events."""

import asyncio
from collections.abc import AsyncIterator, Callable
from functools import partial
from time import monotonic
from typing import TypeVar

import msgspec
from asgiref.sync import sync_to_async
from django.db import connection
from django.utils import translation

from journal import stream
from journal.models import Site
from signalbox.screens.watch import Watch

T = TypeVar("T")

_POLL_S = 0.08
# The page greys its picture after two and a half of these without a word.
_PULSE_S = 1.0
# The page then connects again, which checks the user's session and rights once more.
LIFETIME_S = 20.0

# When each site's head was last read, and its position: all panels of a site share one query.
_heads: dict[int, tuple[float, int]] = {}


async def feed(site: Site, language: str | None) -> AsyncIterator[bytes]:
    @sync_to_async
    def ask(question: Callable[[], T]) -> T:
        try:
            with translation.override(language):
                return question()
        finally:
            # Back to the pool, which has fewer connections than there may be open panels.
            connection.close()

    async def head() -> int:
        read_at, position = _heads.get(site.pk, (-_POLL_S, 0))
        if monotonic() - read_at >= _POLL_S:
            _heads[site.pk] = monotonic(), position
            position = await ask(lambda: stream.head(site).position)
            _heads[site.pk] = monotonic(), position
        return position

    watch = Watch(site)
    yield _frame(await ask(watch.picture))
    started = pulsed = monotonic()
    while monotonic() - started < LIFETIME_S:
        await asyncio.sleep(_POLL_S)
        position = await head()
        if position > watch.position and (news := await ask(partial(watch.changes, position))):
            yield _frame(news)
        if monotonic() - pulsed >= _PULSE_S:
            pulsed = monotonic()
            yield _frame(await ask(watch.pulse))
    yield _frame({"again": True})


def _frame(message: object) -> bytes:
    return b"data: " + msgspec.json.encode(message) + b"\n\n"
