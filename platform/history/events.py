"""The one way to read events.

The view `history_event` joins the chain and its overlay. A `History` says which rows count: none
that is withdrawn, and a corrected copy in place of the row that it corrects.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db.models import F, Q, QuerySet
from django.db.models.lookups import LessThanOrEqual

from history.archive.reading import history_in_archive
from history.corrections import NO_CORRECTIONS, Corrections, corrections_through
from history.models import HistoryEvent
from journal import times
from journal.bulk import execute
from journal.errors import ArchiveError
from journal.ids import find_stored
from journal.models import Site
from journal.withdrawals import withdrawn_sql

# Plain SQL, since nearly every query asks first and a queryset takes longer to build than to run.
_STANDING = """
    SELECT site_id, head.position, coalesce(checkpoint.position, 0), coalesce(overlaid, false),
        coalesce(has_copies, false), coalesce({of}.correction_position, 0), (
            SELECT hash FROM journal_event
            WHERE site_id = head.site_id AND position = {of}.correction_position
        )
    FROM journal_head AS head LEFT JOIN journal_checkpoint AS checkpoint USING (site_id)
    WHERE site_id = ANY(%s::integer[])
"""
_FIRST_WINDOW = timedelta(hours=8)


@dataclass(frozen=True)
class History:
    """One site's history, as it stood when it was asked for."""

    site: Site
    # How far the chain has got, and how far the workers have.
    stored: int = 0
    derived: int = 0
    overlaid: bool = False
    has_copies: bool = False
    corrections: Corrections = NO_CORRECTIONS
    # Whether events that the workers have not reached are left out.
    only_derived: bool = False

    def events(self) -> QuerySet[HistoryEvent]:
        found = events_among([self]).filter(site=self.site)
        # The sum keeps the planner off the index of positions.
        return (
            found.filter(LessThanOrEqual(F("position") + 0, self.derived))
            if self.only_derived
            else found
        )

    def sql(self, table: str) -> tuple[str, dict[str, Any]]:
        """The condition that a row of the view counts, for `table`, and its named parameters."""
        withdrawn, values = withdrawn_sql(self.corrections.withdrawals, table)
        condition = f"NOT {withdrawn}"
        if column := _excluding_column([self]):
            condition += f" AND NOT {table}.{column}"
        if self.only_derived:
            condition += f" AND {table}.position + 0 <= {self.derived:d}"
        return condition, values


def history_of(site: Site) -> History:
    """What people see. An event that the workers have not reached yet is there as recorded."""
    return histories_of([site])[0]


def histories_of(sites: Sequence[Site]) -> list[History]:
    return _histories(sites, only_derived=False)


def derived_history_of(site: Site) -> History:
    """What a projector may read: only what it has been given, or is being given."""
    return _histories([site], only_derived=True)[0]


def standing_events(site: Site) -> QuerySet[HistoryEvent]:
    return history_of(site).events()


def events_among(histories: Sequence[History]) -> QuerySet[HistoryEvent]:
    """The rows that count in some histories. The caller still has to pick the sites."""
    withdrawn = Q(position__in=[])
    for history in histories:
        for source, first, last in history.corrections.withdrawals:
            withdrawn |= Q(site=history.site, source=source, position__range=(first, last))
    column = _excluding_column(histories)
    return HistoryEvent.objects.filter(**({column: False} if column else {})).exclude(withdrawn)


def _excluding_column(histories: Sequence[History]) -> str | None:
    """The column of the view that must be false. Each case asks no more than it has to."""
    if any(each.has_copies for each in histories):
        return "replaced"
    # Without an overlay, the planner drops that half of the view and reads the chain alone.
    return None if any(each.overlaid for each in histories) else "overlaid"


def recorded_events(site: Site | None = None) -> QuerySet[HistoryEvent]:
    """Events as they arrived, withdrawn ones too: for when and by whom something was recorded."""
    recorded = HistoryEvent.objects.filter(overlaid=False)
    return recorded.filter(site=site) if site else recorded


def recorded_since(site: Site) -> datetime:
    """When the earliest event that is still in the table was stored, or else the present."""
    oldest = recorded_events(site).order_by("position").values_list("recorded_at", flat=True)
    return oldest.first() or times.now()


def events_at(site: Site, position: int) -> list[HistoryEvent]:
    """The event at a position, corrected and withdrawn or not, then those derived from it.

    An archived one is read from its file, if that can be had.
    """
    rows = list(HistoryEvent.objects.filter(site=site, position=position, replaced=False))
    with suppress(ArchiveError):
        rows = rows or history_in_archive(site, [position])
    found = sorted(rows, key=lambda each: (each.is_derived, each.time, each.element or ""))
    for event in found:
        event.site = site
    return found


def event_with_id(site: Site, source: str, id: str) -> HistoryEvent | None:
    """The latest event that a sender stored under an id."""
    stored = find_stored(site, source, id)
    return events_at(site, stored.position)[0] if stored else None


def next_rows(
    rows: QuerySet[HistoryEvent, Any], after: datetime, through: datetime, most: int
) -> list[tuple[Any, ...]]:
    """The earliest `most` rows of a `values_list` in a period, and the rest of the last instant.

    It asks in widening windows. Given the whole period, PostgreSQL would read to its end for a
    first row from each half of the view, and the chain's half may hold nothing but contacts.
    """
    found: list[tuple[Any, ...]] = []
    window = _FIRST_WINDOW
    while len(found) < most and after < through:
        end = after + min(window, through - after)
        within = rows.filter(time__gt=after, time__lte=end).order_by("time")
        sql, values = within.query.sql_with_params()
        found += execute(f"{sql} FETCH FIRST {most - len(found):d} ROWS WITH TIES", values)
        after, window = end, window * 4
    return found


def _histories(sites: Sequence[Site], only_derived: bool) -> list[History]:
    asking = _STANDING.format(of="checkpoint" if only_derived else "head")
    rows = {row[0]: row[1:] for row in execute(asking, [[site.pk for site in sites]])}
    found = []
    for site in sites:
        if row := rows.get(site.pk):
            stored, derived, overlaid, has_copies, position, hash = row
            known = corrections_through(site, position, hash)
            found.append(History(site, stored, derived, overlaid, has_copies, known, only_derived))
        else:
            found.append(History(site, only_derived=only_derived))
    return found
