"""Taking a site out of service, and putting it back. Its history stays as it is."""

from datetime import datetime

from django.db import transaction

from journal import times
from journal.append import append
from journal.audit import desk_event
from journal.errors import InputError
from journal.events import DESK_SOURCE
from journal.models import SYSTEM_SITE, Event, Site
from journal.sites import system_site

RETIRED, REINSTATED = "site.retired", "site.reinstated"


def retire(site: Site, actor: str) -> bool:
    """Returns whether the site was in service."""
    if site.code == SYSTEM_SITE:
        raise InputError(f"{SYSTEM_SITE} is Lineside's own, and cannot be retired")
    return _change(site, RETIRED, actor)


def reinstate(site: Site, actor: str) -> bool:
    """Returns whether the site was retired."""
    return _change(site, REINSTATED, actor)


@transaction.atomic
def _change(site: Site, type: str, actor: str) -> bool:
    now, is_retiring = times.now(), type == RETIRED
    site.retired_at = now if is_retiring else None
    unchanged = Site.objects.filter(pk=site.pk, retired_at__isnull=is_retiring)
    if not unchanged.update(retired_at=site.retired_at):
        site.refresh_from_db()
        return False
    for journal in (site, system_site()):
        append(journal, [desk_event(type, {"site": site.code}, now, actor)])
    return True


def retired_periods(site: Site) -> list[tuple[datetime, datetime]]:
    """From when to when the site was retired. One that lasts ends at LATEST."""
    changes = Event.objects.filter(site=site, source=DESK_SOURCE, type__in=[RETIRED, REINSTATED])
    periods, since = [], None
    for type, time in changes.order_by("position").values_list("type", "time"):
        if type == REINSTATED and since:
            periods.append((since, time))
        since = time if type == RETIRED else None
    return [*periods, (site.retired_at, times.LATEST)] if site.retired_at else periods
