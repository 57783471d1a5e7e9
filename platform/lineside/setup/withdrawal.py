"""Withdraws a range of the events that a source sent live, as an import can be withdrawn."""

from typing import NamedTuple

from django.db.models import Count, Max, Min
from django.utils.translation import gettext as _

from history.archive.returning import bring_back_positions
from history.correcting import correction_event
from history.events import standing_events
from journal.audit import withdrawal_notice
from journal.errors import InputError
from journal.events import DESK_SOURCE, RUNTIME_SOURCE, WITHDRAWN, NewEvent
from journal.models import Site
from loggers.files.imports import imported_positions

_LAST_POSITION = 2**63 - 1


class PlannedWithdrawal(NamedTuple):
    """The event that would withdraw a range, and a sentence about what is in that range."""

    notice: NewEvent
    extent: str


def plan_withdrawal(
    site: Site, source: str, first: int, last: int, *, actor: str, reason: str
) -> PlannedWithdrawal:
    """Check a range of positions, both ends included. Nothing is recorded."""
    if not may_be_withdrawn(site, source):
        raise InputError(_("The events that Lineside itself recorded cannot be withdrawn."))
    if not 0 < first <= last <= _LAST_POSITION:
        raise InputError(_("Give two positions in the journal, the earlier one first."))
    bring_back_positions(site, first, last)
    events = standing_events(site).filter(source=source, part=0, position__range=(first, last))
    found = events.aggregate(
        count=Count("position"),
        first=Min("position"),
        last=Max("position"),
        earliest=Min("time"),
        latest=Max("time"),
    )
    if not found["count"]:
        raise InputError(
            _("No event of source “%(source)s” stands between these positions.")
            % {"source": source}
        )
    for part in imported_positions(site):
        is_near = part.start <= last and first < part.stop
        if is_near and events.filter(position__gte=part.start, position__lt=part.stop).exists():
            raise InputError(
                _(
                    "Some of these events came from a file: withdraw that import,"
                    " or a shorter range."
                )
            )
    data = withdrawal_notice(
        site, source, found["first"], found["last"], actor=actor, reason=reason
    ).data
    extent = _("Events to withdraw: %(count)d, dated from %(earliest)s to %(latest)s.") % {
        "count": found["count"],
        **{
            end: f"{found[end].astimezone(site.zone):%Y-%m-%d %H:%M:%S}"
            for end in ("earliest", "latest")
        },
    }
    notice = correction_event(site, WITHDRAWN, data, actor=actor, reason=reason)
    return PlannedWithdrawal(notice, extent)


def may_be_withdrawn(site: Site, source: str) -> bool:
    return source != DESK_SOURCE and not (site.simulated and source == RUNTIME_SOURCE)
