"""The panel's server-sent events."""

import random
from collections.abc import AsyncIterator, Callable
from functools import partial
from time import monotonic

import msgspec
from asgiref.sync import sync_to_async
from django.db import connection
from django.utils import translation

from journal import times
from journal.models import Site
from signalbox.commands import runtime_is_alive
from signalbox.screens.follower import JournalFollower
from signalbox.screens.head_poller import HeadPoller
from signalbox.screens.messages import Message

# The page greys its picture after two and a half of these without a word.
_PULSE_S = 1.0
# The page then connects again, which checks the user's session and rights once more.
LIFETIME_S = 20.0

_lookout = HeadPoller()


async def feed(site: Site, language: str | None) -> AsyncIterator[bytes]:
    @sync_to_async
    def ask(question: Callable[[], Message]) -> Message:
        try:
            with translation.override(language):
                return question()
        finally:
            # Back to the pool, which has fewer connections than there may be open panels.
            connection.close()

    watch = JournalFollower(site)
    yield _frame(await ask(lambda: watch.picture() | _pulse(site, runtime_is_alive(site))))
    started = pulsed = monotonic()
    # Panels that connected together, as after a restart, would otherwise stay in step.
    share = random.uniform(0.75, 1)
    while monotonic() - started < LIFETIME_S * share:
        head, is_alive = await _lookout.next_glimpse(site)
        if head > watch.position and (news := await ask(partial(watch.changes, head))):
            yield _frame(news)
        if monotonic() - pulsed >= _PULSE_S:
            pulsed = monotonic()
            gaps = await ask(watch.gaps) if watch.gaps_are_due() else {}
            yield _frame(gaps | _pulse(site, is_alive))
    yield _frame({"again": True})


def _pulse(site: Site, runtime_is_alive: bool) -> Message:
    return {"now": times.to_ms(times.now()), "stopped": site.simulated and not runtime_is_alive}


def _frame(message: Message) -> bytes:
    return b"data: " + msgspec.json.encode(message) + b"\n\n"
