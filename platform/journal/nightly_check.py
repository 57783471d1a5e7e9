"""Verifies each site once a night, and raises a fault while its journal is damaged."""

import logging
from datetime import UTC, datetime, tzinfo
from typing import Any

from django.db import IntegrityError, transaction

from journal import audit
from journal.events import DESK_SOURCE
from journal.expressions import DataText
from journal.models import Event, Site
from journal.sites import system_site
from journal.times import midnight
from journal.verify import ChainVerdict, vanished_sites, verify_site

logger = logging.getLogger(__name__)

VERIFIED = "journal.verified"
DAMAGED = "journal_damaged"


def verify_due(now: datetime) -> None:
    """Verify the sites that have not been verified since their last midnight."""
    system = system_site()
    for site in Site.objects.all():
        with transaction.atomic():
            # The site's row is the claim: a doubled task passes over a site that is being read.
            unclaimed = Site.objects.select_for_update(skip_locked=True, no_key=True)
            if unclaimed.filter(pk=site.pk).first() and not _verified_today(
                site.code, site.zone, now
            ):
                _record(site, verify_site(site))
    for verdict in vanished_sites():
        if not _verified_today(verdict.site_code, UTC, now):
            _record(system, verdict)


def _verified_today(site_code: str, zone: tzinfo, now: datetime) -> bool:
    since = midnight(zone, now.astimezone(zone).date())
    checks = Event.objects.filter(
        site=system_site(), type=VERIFIED, source=DESK_SOURCE, time__gte=since
    )
    return checks.alias(of=DataText("site")).filter(of=site_code).exists()


def _record(site: Site, verdict: ChainVerdict) -> None:
    system = system_site()
    fault = {"code": DAMAGED, "ref": verdict.site_code}
    if verdict.problem:
        fault |= {"severity": "fault", "text": f"{verdict.site_code}: {verdict.problem}"}
        # An event that was put after the head takes the position that the next append needs.
        # And nobody is told of a retired site's alarms.
        if site.retired_at or not _try_to_record(site, "fault.raised", fault):
            _try_to_record(system, "fault.raised", fault)
    else:
        for holder in (site, system):
            if _fault_is_open(holder, verdict.site_code):
                _try_to_record(holder, "fault.cleared", fault)
    result = {"site": verdict.site_code, "events": verdict.events, "problem": verdict.problem}
    _try_to_record(system, VERIFIED, result)


def _try_to_record(site: Site, type: str, data: dict[str, Any]) -> bool:
    try:
        with transaction.atomic():
            audit.record(site, type, data)
    except IntegrityError:
        logger.error("The journal of %s is damaged and refuses %s: %s", site.code, type, data)
        return False
    return True


def _fault_is_open(site: Site, damaged_code: str) -> bool:
    latest = (
        Event.objects.filter(site=site, type__in=["fault.raised", "fault.cleared"])
        .alias(code=DataText("code"), ref=DataText("ref"))
        .filter(code=DAMAGED, ref=damaged_code)
        .order_by("-time", "-position")
        .first()
    )
    return latest is not None and latest.type == "fault.raised"
