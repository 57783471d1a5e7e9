"""Looks at the sites whose panels are open, with one query for all of them."""

import asyncio
from typing import NamedTuple

from django.db import connection

from journal.bulk import execute
from journal.models import Site
from signalbox.runtime.lease import UNEXPIRED_SQL

_POLL_S = 0.08
_GLIMPSES = f"""
    SELECT site_id, coalesce(position, 0), coalesce({UNEXPIRED_SQL}, false)
    FROM unnest(%s::integer[]) AS site_id
    LEFT JOIN journal_head USING (site_id) LEFT JOIN signalbox_lease USING (site_id)
"""


class SiteHead(NamedTuple):
    head: int
    runtime_is_alive: bool


class HeadPoller:
    """All who ask during a pause share the query that ends it, and its failure too."""

    def __init__(self) -> None:
        self._round: asyncio.Task[dict[int, SiteHead]] | None = None
        self._asked: set[int] = set()

    async def next_glimpse(self, site: Site) -> SiteHead:
        if self._round is None or self._round.done():
            self._round = asyncio.create_task(self._look())
        self._asked.add(site.pk)
        # A panel that is closed must not cancel the round of the others.
        return (await asyncio.shield(self._round))[site.pk]

    async def _look(self) -> dict[int, SiteHead]:
        await asyncio.sleep(_POLL_S)
        site_ids, self._asked, self._round = list(self._asked), set(), None
        return await asyncio.to_thread(_glimpses, site_ids)


def _glimpses(site_ids: list[int]) -> dict[int, SiteHead]:
    try:
        return {row[0]: SiteHead(*row[1:]) for row in execute(_GLIMPSES, [site_ids])}
    finally:
        connection.close()
