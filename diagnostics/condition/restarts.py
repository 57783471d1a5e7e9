"""Learning an element's usual values again, as after a repair. It is an event like any other."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import msgspec
from django.utils.translation import gettext as _

from diagnostics.models import BaselineRestart
from diagnostics.recording import checked_text, record_all
from journal import times
from journal.errors import InputError
from journal.events import StoredEvent
from journal.models import Site

RESTARTED = "baseline.restarted"


def restart_learning(
    site: Site,
    element: str,
    *,
    actor: str,
    reason: str,
    since: datetime | None = None,
    quantities: Sequence[str] = (),
) -> None:
    """Have an element's baselines and curve references learnt again, from `since` or from now.

    With `quantities`, only their baselines are.
    """
    record_all(site, RESTARTED, [(element, restart_data(reason, since, quantities))], actor)


def restart_data(
    reason: str, since: datetime | None = None, quantities: Sequence[str] = ()
) -> dict[str, Any]:
    """The data of such an event, for a caller that records it together with others."""
    now = times.now()
    if since and since > now:
        raise InputError(_("Learning cannot start again in the future."))
    reason = checked_text(reason, missing=_("Say what was repaired or adjusted."))
    data = {"from": times.format_instant(since or now), "reason": reason}
    return data | {"quantities": list(quantities)} if quantities else data


def restart_of(site: Site, event: StoredEvent) -> BaselineRestart:
    return BaselineRestart(
        site=site,
        position=event.position,
        element=event.element or "",
        since=times.parse_instant(event.data["from"]),
        quantities=msgspec.convert(event.data.get("quantities", []), list[str]),
    )


def restart_times(
    restarts: Iterable[BaselineRestart], element: str, quantity: str = ""
) -> list[datetime]:
    """When a quantity's learning started again, in order. With no quantity: that of the curves."""
    return sorted(
        {
            each.since
            for each in restarts
            if each.element == element and (not each.quantities or quantity in each.quantities)
        }
    )
