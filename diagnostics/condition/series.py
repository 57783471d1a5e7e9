"""Storing readings, and noting from when each series must be judged again."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from diagnostics import pending_work
from diagnostics.models import Reading
from history.timeline import spans_by_key
from journal.bulk import columns_of, copy_rows, delete_rows, digest, execute
from journal.models import Site

_COLUMNS = ("site_id", "derived", "series", "time", "position", "value")


class SeriesName(NamedTuple):
    element: str
    quantity: str
    part: str

    def key(self, site: Site) -> bytes:
        return digest(site.code, *self)


Row = tuple[datetime, int, float]


def register(site: Site, units: Mapping[SeriesName, str]) -> None:
    if units:
        execute(
            """
            INSERT INTO diagnostics_series AS known (site_id, key, element, quantity, part, unit)
            SELECT %s, * FROM unnest(%b::bytea[], %b::text[], %b::text[], %b::text[], %b::text[])
            ON CONFLICT (key) DO UPDATE SET unit = excluded.unit
            WHERE excluded.unit COLLATE "C" > known.unit
            """,
            [site.pk, *columns_of((name.key(site), *name, unit) for name, unit in units.items())],
        )


def add_reported(site: Site, readings: Mapping[SeriesName, Sequence[Row]]) -> None:
    keyed = {name.key(site): rows for name, rows in readings.items()}
    _add(site, [(key, *row) for key, rows in keyed.items() for row in rows], derived=False)


def remove_reported(site: Site, readings: Mapping[SeriesName, Sequence[Row]]) -> None:
    _remove(site, [(name.key(site), *row) for name, rows in readings.items() for row in rows])


def replace_derived(
    site: Site,
    since: Mapping[SeriesName, datetime],
    readings: Mapping[SeriesName, Sequence[Row]],
    units: Mapping[SeriesName, str] | None = None,
) -> None:
    """Make these the derived readings of each series from its time on. Equal ones stay put.

    Without `units` they are in seconds.
    """
    if not since:
        return
    keys = {name: name.key(site) for name in since}
    fresh = {
        (keys[name], *row)
        for name, rows in readings.items()
        for row in rows
        if row[0] >= since[name]
    }
    stored = set(
        execute(
            """
            SELECT reading.* FROM unnest(%b::bytea[], %b::timestamptz[]) AS asked (key, time),
            LATERAL (
                SELECT series, time, position, value FROM diagnostics_reading
                WHERE series = asked.key AND time >= asked.time AND derived ORDER BY time
            ) reading
            """,
            columns_of((keys[name], time) for name, time in since.items()),
        )
    )
    _remove(site, list(stored - fresh))
    if added := fresh - stored:
        series = {row[0] for row in added}
        names = [name for name, key in keys.items() if key in series]
        register(site, {name: units[name] if units else "s" for name in names})
        _add(site, sorted(added), derived=True)


def _add(site: Site, rows: list[tuple[bytes, datetime, int, float]], derived: bool) -> None:
    copy_rows(Reading, _COLUMNS, [(site.pk, derived, *row) for row in rows])
    mark_changed(site, (row[:2] for row in rows))


def _remove(site: Site, rows: list[tuple[bytes, datetime, int, float]]) -> None:
    delete_rows(Reading, ("series", "time", "position"), [row[:3] for row in rows])
    mark_changed(site, (row[:2] for row in rows))


def mark_changed(site: Site, instants: Iterable[tuple[bytes, datetime]]) -> None:
    """Have some series, given by their keys, judged again from these times on."""
    pending_work.mark(site, pending_work.SERIES, spans_by_key(instants))
