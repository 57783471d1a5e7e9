"""Makes the events by which a person corrects a site's history, or raises InputError.

Nothing here records: an event can be previewed first, and is then given to `journal.append`.
"""

from datetime import date, datetime
from typing import Any, NamedTuple

import msgspec
from django.utils.translation import gettext as _

from history.archive.returning import bring_back_positions, check_correctable
from history.corrections import (
    MOST_AHEAD_S,
    MOST_DRIFT_S,
    MOST_UNCERTAINTY_S,
    Life,
    plain_name,
    read_data,
)
from history.events import history_of
from history.wiring import SiteWiring
from journal import stream, times
from journal.audit import desk_event
from journal.errors import InputError
from journal.events import (
    CLOCK_CORRECTED,
    DESK_SOURCE,
    ELEMENT_CORRECTED,
    LAYOUT_LOADED,
    UNDONE,
    WIRING_LOADED,
    WITHDRAWN,
    NewEvent,
)
from journal.ids import count_used_again
from journal.models import Site
from journal.times import MILLISECOND, format_instant
from journal.withdrawals import withdrawal_in

_LONGEST_REASON = 2_000


class Period(NamedTuple):
    """The time for which a correction holds. An end that is not given is open."""

    start: datetime | None = None
    end: datetime | None = None


ALWAYS = Period()


def wiring_correction(
    site: Site, wiring: SiteWiring, period: Period = ALWAYS, *, actor: str, reason: str
) -> NewEvent:
    data = {"wiring": msgspec.to_builtins(wiring), **period_data(period)}
    data["order"] = {name: list(each.states) for name, each in wiring.elements.items()}
    return correction_event(site, WIRING_LOADED, data, actor=actor, reason=reason)


def element_correction(
    site: Site,
    name: str,
    *,
    alias: str | None = None,
    life: Life | None = None,
    actor: str,
    reason: str,
) -> NewEvent:
    """Give `name` the history of the element `alias`, or state the ends of its life."""
    name, alias, life = plain_name(name), alias and plain_name(alias), life or Life()
    corrections = history_of(site).corrections
    if not name or not (alias or life.since or life.until):
        raise InputError(_("Name the element, and give another name of it or a day of its life."))
    if alias and corrections.name_of(alias) == name:
        raise InputError(
            _("“%(alias)s” is a name of “%(name)s” already.") % {"alias": alias, "name": name}
        )
    present = corrections.name_of(name)
    if present not in (name, alias):
        raise InputError(
            _("“%(name)s” is now called “%(present)s”: use that name.")
            % {"name": name, "present": present}
        )
    if not site.elements.filter(name__in=[name, corrections.name_of(alias or name)]).exists():
        raise InputError(_("This site has no element “%(name)s”.") % {"name": alias or name})
    known = corrections.lives.get(name, Life())
    if (life.since or known.since or date.min) > (life.until or known.until or date.max):
        raise InputError(_("The element's life would end before it begins."))
    data = {"alias": alias, **{key: day and day.isoformat() for key, day in life._asdict().items()}}
    given = {key: value for key, value in data.items() if value}
    return correction_event(
        site, ELEMENT_CORRECTED, given, actor=actor, reason=reason, element=name
    )


def clock_correction(
    site: Site,
    source: str,
    ahead_s: float,
    drift_s_per_day: float = 0,
    period: Period = ALWAYS,
    *,
    against: str | None = None,
    uncertainty_s: float | None = None,
    at: datetime | None = None,
    actor: str,
    reason: str,
) -> NewEvent:
    """State how far a source's clock was ahead: `at` a time, else at the start of its period.

    The times are the source's own, and a period with no start begins at its first event.
    `against` is the source that it was compared with.
    """
    if not (abs(ahead_s) <= MOST_AHEAD_S and abs(drift_s_per_day) <= MOST_DRIFT_S):
        raise InputError(
            _("A clock can be corrected by up to 200 years, and its drift by up to an hour a day.")
        )
    own = history_of(site).events().filter(source=source, part=0)
    first = own.order_by("time").values_list("recorded_time", flat=True).first()
    if source == DESK_SOURCE or first is None:
        raise InputError(
            _("This site has no events of a source “%(source)s”.") % {"source": source}
        )
    if against and (
        against == source or not history_of(site).events().filter(source=against).exists()
    ):
        raise InputError(_("This site has no other source “%(source)s”.") % {"source": against})
    if uncertainty_s is not None and not 0 <= uncertainty_s <= MOST_UNCERTAINTY_S:
        raise InputError(_("The uncertainty can be from 0 to 10 seconds."))
    at = at or period.start or first
    data = {"source": source, "ahead_s": ahead_s, "at": format_instant(at)}
    data |= {"against": against} if against else {}
    data |= {} if uncertainty_s is None else {"uncertainty_s": uncertainty_s}
    data |= {"drift_s_per_day": drift_s_per_day} if drift_s_per_day else {}
    data |= period_data(period)
    return correction_event(site, CLOCK_CORRECTED, data, actor=actor, reason=reason)


def undoing(site: Site, position: int, *, actor: str, reason: str) -> NewEvent:
    """The event after which the correction at a position counts as never made."""
    corrections = history_of(site).corrections
    target = next((each for each in corrections.made if each.position == position), None)
    if target is None or target.type == UNDONE or target.id in corrections.undone:
        raise InputError(
            _("No correction that still counts has the number %(number)d.") % {"number": position}
        )
    if target.type == LAYOUT_LOADED and site.simulated:
        raise InputError(
            _("A simulated site ran on this layout. Load the earlier one again instead.")
        )
    withdrawal = withdrawal_in(site, target) if target.type == WITHDRAWN else None
    if withdrawal:
        # Copies of the events may have been archived since.
        bring_back_positions(site, withdrawal.first, stream.head(site).position)
    if withdrawal and (count := count_used_again(site, withdrawal)):
        raise InputError(
            _("These events have been recorded again since (%(count)d): withdraw the copies first.")
            % {"count": count}
        )
    data = {"correction": target.id, "type": target.type, "position": position}
    return correction_event(site, UNDONE, data, actor=actor, reason=reason, element=target.element)


def correction_event(
    site: Site,
    type: str,
    data: dict[str, Any],
    *,
    actor: str | None,
    reason: str,
    element: str | None = None,
) -> NewEvent:
    if not (reason := reason.strip()) or len(reason) > _LONGEST_REASON:
        raise InputError(_("Give the reason for the correction, in up to 2,000 characters."))
    data = {**data, "reason": reason}
    try:
        read_data(type, data)
    except msgspec.ValidationError as error:
        raise InputError(str(error).replace("`$.", "`")) from None
    event = desk_event(type, data, next_time(site), actor, element)
    check_correctable(site, event)
    return event


def next_time(site: Site) -> datetime:
    """The present, or just after the latest correction: a later one must overrule an earlier."""
    made = history_of(site).corrections.made
    return max(times.now(), made[-1].time + MILLISECOND) if made else times.now()


def period_data(period: Period) -> dict[str, str]:
    if period.start and period.end and period.end <= period.start:
        raise InputError(_("The period ends before it begins."))
    ends = {"from": period.start, "to": period.end}
    return {key: format_instant(time) for key, time in ends.items() if time}
