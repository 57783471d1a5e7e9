"""Alarms that Lineside raises from what it has worked out, with no fault event behind them."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from diagnostics import pending_work
from diagnostics.alarms.refresh import refresh_alarms
from diagnostics.keys import key_of, topic_of
from diagnostics.models import Occurrence, Severity
from diagnostics.models.occurrences import is_wear
from history.timeline import spans_by_key
from journal.models import Site
from journal.times import LATEST


class Finding(Struct, frozen=True, kw_only=True):
    """Something wrong that Lineside has worked out.

    Without `cleared_at` its alarm stays active until a person closes it.
    """

    element: str
    code: str
    raised_at: datetime
    # The event that shows it best.
    position: int
    severity: str = Severity.CRITICAL
    cleared_at: datetime | None = None
    # From when it counts as down time, if it does.
    down_from: datetime | None = None
    # Findings with different refs make different alarms.
    ref: str = ""
    text: str = ""
    details: dict[str, Any] | None = None
    latest: dict[str, Any] | None = None


def replace_findings(
    site: Site,
    origin: str,
    findings: Iterable[Finding],
    *,
    since: datetime | None = None,
    until: datetime = LATEST,
) -> None:
    """Replace an origin's findings from `since` on with these, and update the alarms."""
    replacing = {"raised_at__gte": since, "raised_at__lt": until} if since else None
    store_findings(site, origin, findings, replacing=replacing)
    refresh_alarms(site)


def forget_findings(site: Site, origin: str) -> None:
    """Delete all findings of one origin, for a projector's `reset`."""
    Occurrence.objects.filter(site=site, origin=origin).delete()


def store_findings(
    site: Site,
    origin: str,
    findings: Iterable[Finding],
    *,
    replacing: Mapping[str, Any] | None = None,
) -> None:
    """Delete the findings that a filter matches, and add those that are not there yet."""
    touched = []
    if replacing:
        retracted = Occurrence.objects.filter(site=site, origin=origin, **replacing)
        touched = list(retracted.values_list("topic", "raised_at", "code"))
        if touched:
            retracted.delete()
    fresh: dict[tuple[bytes, datetime], Occurrence] = {}
    for finding in findings:
        occurrence = _occurrence(site, origin, finding)
        fresh.setdefault((bytes(occurrence.key), finding.raised_at), occurrence)
    if fresh:
        times = [raised_at for _, raised_at in fresh]
        keys = {key for key, _ in fresh}
        same = Occurrence.objects.filter(key__in=keys, raised_at__range=(min(times), max(times)))
        for key, raised_at in same.values_list("key", "raised_at"):
            fresh.pop((bytes(key), raised_at), None)
        Occurrence.objects.bulk_create(fresh.values(), batch_size=1_000)
    touched += [(each.topic, each.raised_at, each.code) for each in fresh.values()]
    instants = [(bytes(topic), time) for topic, time, _ in touched]
    # One sign of wear that stands joins all later ones into its alarm.
    instants += [(bytes(topic), LATEST) for topic, _, code in touched if is_wear(origin, code)]
    pending_work.mark(site, pending_work.ALARMS, spans_by_key(instants))


def _occurrence(site: Site, origin: str, finding: Finding) -> Occurrence:
    name = finding.element, finding.code, finding.ref
    return Occurrence(
        site=site,
        origin=origin,
        key=key_of(site, origin, *name),
        topic=topic_of(site, origin, *name),
        **asdict(finding),
    )
