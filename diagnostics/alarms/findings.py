"""Alarms that Lineside raises from what it has worked out, with no fault event behind them."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from msgspec import Struct
from msgspec.structs import asdict

from diagnostics import pending_work
from diagnostics.alarms.refresh import refresh_alarms
from diagnostics.keys import key_of, topic_of
from diagnostics.models import Occurrence, Severity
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
    # Findings with different refs make different alarms.
    ref: str = ""
    text: str = ""
    details: dict[str, Any] | None = None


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
        touched = _names(retracted)
        if touched:
            retracted.delete()
    fresh: dict[tuple[bytes, datetime], Occurrence] = {}
    for finding in findings:
        occurrence = _occurrence(site, origin, finding)
        fresh.setdefault((bytes(occurrence.topic), finding.raised_at), occurrence)
    if fresh:
        times = [raised_at for _, raised_at in fresh]
        topics = {topic for topic, _ in fresh}
        same = Occurrence.objects.filter(
            topic__in=topics, raised_at__range=(min(times), max(times))
        )
        for known in _names(same):
            fresh.pop(known, None)
        Occurrence.objects.bulk_create(fresh.values(), batch_size=1_000)
    pending_work.mark(site, pending_work.ALARMS, spans_by_key([*touched, *fresh]))


def _names(occurrences: QuerySet[Occurrence]) -> list[tuple[bytes, datetime]]:
    return [(bytes(topic), time) for topic, time in occurrences.values_list("topic", "raised_at")]


def _occurrence(site: Site, origin: str, finding: Finding) -> Occurrence:
    name = finding.element, finding.code, finding.ref
    return Occurrence(
        site=site,
        origin=origin,
        key=key_of(site, origin, *name),
        topic=topic_of(site, origin, *name),
        **asdict(finding),
    )
