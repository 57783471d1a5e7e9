"""Which events have been taken back. They stay in the chain, but their ids are free again."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from journal import stream
from journal.events import UNDONE, WITHDRAWN, StoredEvent
from journal.models import Site


class Withdrawal(NamedTuple):
    """One source's events from position `first` to `last`, both included."""

    source: str
    first: int
    last: int


def withdrawals(site: Site) -> list[Withdrawal]:
    if not (through := stream.head(site).correction_position):
        return []
    notices = stream.own_events(site, [WITHDRAWN, UNDONE], through)
    return list(standing_withdrawals(site, notices).values())


def standing_withdrawals(site: Site, notices: Sequence[StoredEvent]) -> dict[int, Withdrawal]:
    """The withdrawals that some corrections leave in force, by the positions of their notices."""
    undone = {str(each.data.get("correction")) for each in notices if each.type == UNDONE}
    return {
        notice.position: found
        for notice in notices
        if notice.type == WITHDRAWN and notice.id not in undone
        if (found := withdrawal_in(site, notice))
    }


def withdrawal_in(site: Site, notice: StoredEvent) -> Withdrawal | None:
    """What a notice withdraws. One from another installation withdraws nothing."""
    match notice.data:
        case {"source": str(source), "first": int(first), "last": int(last), "last_hash": digest}:
            if stream.speaks_of_this_chain(site, notice, last, digest):
                return Withdrawal(source, first, last)
    return None


def is_withdrawn(source: str, position: int, among: Iterable[Withdrawal]) -> bool:
    return any(each.source == source and each.first <= position <= each.last for each in among)


def withdrawn_sql(among: Iterable[Withdrawal], table: str) -> tuple[str, dict[str, Any]]:
    """An SQL condition that a row of `table` is withdrawn, and its named parameters."""
    conditions = []
    values: dict[str, Any] = {}
    for n, withdrawal in enumerate(among):
        values |= {f"withdrawn_{key}_{n}": value for key, value in withdrawal._asdict().items()}
        conditions.append(
            f"{table}.source = %(withdrawn_source_{n})s AND {table}.position"
            f" BETWEEN %(withdrawn_first_{n})s AND %(withdrawn_last_{n})s"
        )
    return f"({' OR '.join(conditions) or 'false'})", values
