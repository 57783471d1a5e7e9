import asyncio
import json
from datetime import timedelta

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from django.db import OperationalError

from journal import times
from journal.append import append
from signalbox.models import Lease
from signalbox.screens import feed
from tests.support.events import event

pytestmark = pytest.mark.django_db(transaction=True)


def occupy(site):
    append(site, [event("section.changed", "T1", times.now(), data={"state": "occupied"})])


async def messages(site):
    async for frame in feed.feed(site, "en"):
        yield json.loads(frame.removeprefix(b"data: "))


def test_it_sends_a_picture_then_changes_then_asks_to_be_opened_again(site, monkeypatch):
    heard = []

    async def listen():
        async for message in messages(site):
            heard.append(message)
            if len(heard) == 1:
                await sync_to_async(occupy)(site)
            elif "states" in message:
                monkeypatch.setattr(feed, "LIFETIME_S", 0)

    async_to_sync(listen)()
    assert [len(message["states"]) for message in heard if "states" in message] == [0, 1]
    assert heard[-1] == {"again": True}


@pytest.mark.parametrize(
    ("simulated", "lease_age_s", "stopped"),
    [(False, None, False), (True, None, True), (True, 60, True), (True, -60, False)],
)
def test_a_simulated_site_without_its_runtime_is_said_to_have_stopped(
    site, monkeypatch, simulated, lease_age_s, stopped
):
    monkeypatch.setattr(feed, "_PULSE_S", 0)
    site.simulated = simulated
    if lease_age_s:
        Lease.objects.create(site=site, renewed_at=times.now() - timedelta(seconds=lease_age_s))

    async def picture_and_pulse():
        stream = messages(site)
        return [await anext(stream), await anext(stream)]

    assert [message["stopped"] for message in async_to_sync(picture_and_pulse)()] == [stopped] * 2


def test_panels_share_one_query_which_outlives_the_panel_that_began_it(
    site, other_site, monkeypatch
):
    occupy(other_site)
    queries, execute = [], feed.execute
    monkeypatch.setattr(feed, "execute", lambda *query: queries.append(query) or execute(*query))

    async def look():
        shared = feed.HeadPoller()
        closed, *others = (
            asyncio.create_task(shared.next_head(each)) for each in (site, site, other_site)
        )
        await asyncio.sleep(0)
        closed.cancel()
        return await asyncio.gather(*others)

    assert [each.head for each in async_to_sync(look)()] == [0, 1]
    assert len(queries) == 1


def test_there_is_no_pulse_while_the_database_is_away(site, monkeypatch):
    def away(*_query):
        raise OperationalError

    async def listen():
        stream = messages(site)
        await anext(stream)
        monkeypatch.setattr(feed, "execute", away)
        await anext(stream)

    with pytest.raises(OperationalError):
        async_to_sync(listen)()
