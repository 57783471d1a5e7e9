"""The limits that people set, which are events like everything else."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime
from functools import cache
from operator import attrgetter

from django.utils.translation import gettext as _

from diagnostics.condition.quantities import Bounds
from diagnostics.models import Limit
from diagnostics.recording import record_all
from history.corrections import LoadedLayout
from history.events import derived_history_of
from history.layouts import layout_of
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


class SeriesLimits:
    """The limits of one element's quantity.

    An element's own limit goes before the site's, and a newer one before an older.
    """

    def __init__(self, limits: Iterable[Limit], element: str, quantity: str) -> None:
        own = [e for e in limits if e.quantity == quantity and e.element in ("", element)]
        self._own = sorted(own, key=attrgetter("element", "time", "event_id"), reverse=True)

    def at(self, time: datetime) -> Bounds | None:
        """The limits that people have set for a time, if any."""
        return _in_force(self._own, time)

    def as_known(self, time: datetime, position: int) -> Bounds | None:
        """The same, without those that were set only after a reading was taken and recorded."""
        return _in_force((e for e in self._own if e.position < position or e.time <= time), time)


def _in_force(limits: Iterable[Limit], time: datetime) -> Bounds | None:
    return next((Bounds(each.low, each.high) for each in limits if each.since <= time), None)


def motor_cut_at(site: Site) -> Callable[[datetime], float | None]:
    """A function that gives after how many seconds the layout of a time cuts a point's motor."""
    layouts = derived_history_of(site).corrections.layouts

    @cache
    def cut_s(loaded: LoadedLayout | None) -> float | None:
        layout = layout_of(loaded) if loaded else None
        return layout.settings.throw_limit_s if layout else None

    return lambda time: cut_s(layouts.at(time))
