"""The limits that people set, which are events like everything else."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime

from django.utils.translation import gettext as _

from diagnostics.condition.quantities import Bounds, watched_quantity
from diagnostics.models import Limit
from diagnostics.recording import record_all
from journal import times
from journal.errors import InputError
from journal.models import Site

LIMIT_SET = "limit.set"


def set_limit(
    site: Site, element: str, quantity: str, bounds: Bounds, *, actor: str, history: bool = False
) -> None:
    """Record the limits of a quantity.

    Without an element it holds for the site. With `history`, past readings are judged by it.
    """
    if not all(bound is None or math.isfinite(bound) for bound in bounds):
        raise InputError(_("A limit must be a number."))
    if bounds.low is not None and bounds.high is not None and bounds.low >= bounds.high:
        raise InputError(_("The lower limit must be below the upper one."))
    since = times.format_instant(times.EARLIEST if history else times.now())
    data = {"quantity": quantity, "low": bounds.low, "high": bounds.high, "from": since}
    record_all(site, LIMIT_SET, [(element, data)], actor)


def bounds_of(limits: Iterable[Limit], element: str, quantity: str) -> Callable[[datetime], Bounds]:
    """A function that gives the limits in force at a time.

    An element's own limit goes before the site's, and a newer one before an older.
    """
    own = [each for each in limits if each.quantity == quantity and each.element in ("", element)]
    own.sort(key=lambda limit: (limit.element, limit.time, limit.event_id), reverse=True)
    default = watched_quantity(quantity).bounds

    def bounds_at(time: datetime) -> Bounds:
        for limit in own:
            if limit.since <= time:
                return Bounds(limit.low, limit.high)
        return default

    return bounds_at
