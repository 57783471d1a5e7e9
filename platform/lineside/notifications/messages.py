"""Builds notifications: a subject and a text for people, and a JSON document for programs."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any
from uuid import NAMESPACE_URL, uuid4, uuid5

from django.conf import settings
from django.urls import reverse
from django.utils.text import Truncator, capfirst
from django.utils.translation import gettext as _

from diagnostics.maintenance.work.jobs import WorkItem
from diagnostics.models import Alarm, Severity
from journal.models import Site
from journal.sites import system_site
from journal.times import format_instant
from lineside.notifications.due import soundings_of
from lineside.notifications.models import Delivery, Subscription
from presentation.links import page_url
from reports.models import Report

FORMAT = 1

_LONGEST_SUBJECT = 200
_LONGEST_DIGEST = 100
# In a name, these would make the text around it read backwards.
_DIRECTION_MARKS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")


def alarm_message(subscription: Subscription, alarm: Alarm, now: datetime) -> Delivery:
    site, severity = alarm.site, capfirst(alarm.get_severity_display())
    subject = f"{site.name}: {severity}: {alarm}"
    if subscription.delay_min:
        subject = _("Still unacknowledged: %(subject)s") % {"subject": subject}
    url = settings.LINESIDE_URL + alarm.get_absolute_url()
    raised = alarm.annunciated_at.astimezone(site.zone).isoformat(" ", "seconds")
    facts = f"{_('Raised')}: {raised}\n{_('State')}: {alarm.state_label}"
    advice = f"{_('What to do')}: {alarm.advice}"
    document = {
        "id": alarm.id,
        "element": alarm.element or None,
        "code": alarm.code,
        "severity": alarm.severity,
        "state": alarm.state,
        "count": alarm.count,
        "raised_at": format_instant(alarm.raised_at),
        "annunciated_at": format_instant(alarm.annunciated_at),
        "description": alarm.description,
        "url": url,
    }
    type = "alarm.escalated" if subscription.delay_min else "alarm.raised"
    paragraphs = [alarm.description, facts, advice, url]
    soundings = soundings_of(alarm)
    about = f"{alarm.id} {document['annunciated_at']} {alarm.severity} {soundings}"
    delivery = _message(subscription, site, about, subject, paragraphs, now)
    delivery.payload = _payload(delivery, type, alarm=document)
    delivery.topic, delivery.priority = alarm.topic, alarm.priority
    delivery.position, delivery.soundings = alarm.position, soundings
    delivery.raised_at = alarm.last_raised_at
    delivery.seen_at = max(alarm.annunciated_at, alarm.last_raised_at)
    return delivery


def report_message(subscription: Subscription, report: Report, now: datetime) -> Delivery:
    url = settings.LINESIDE_URL + report.get_absolute_url()
    document = {
        "kind": report.kind,
        "first_day": report.first_day.isoformat(),
        "last_day": report.last_day.isoformat(),
        "revision": report.revision,
        "availability": report.availability,
        "headline": report.headline,
        "url": url,
    }
    about = f"report {report.position}"
    delivery = _message(subscription, report.site, about, report.title, [report.headline, url], now)
    delivery.payload = _payload(delivery, "report.issued", report=document)
    delivery.report_position = report.position
    return delivery


def reminder_message(
    subscription: Subscription, site: Site, items: Sequence[WorkItem], now: datetime
) -> Delivery:
    day, url = items[0].today, settings.LINESIDE_URL + page_url("maintenance:work", site)
    overdue = sum(each.due < day for each in items)
    subject = f"{site.name}: {_('Work left to do')}: {len(items)} ({_('Overdue')}: {overdue})"
    lines = [f"{each.due}  {each.text}" for each in items[:_LONGEST_DIGEST]]
    if len(items) > _LONGEST_DIGEST:
        lines.append(f"{_('Not listed here')}: {len(items) - _LONGEST_DIGEST}")
    delivery = _message(subscription, site, f"work {day}", subject, ["\n".join(lines), url], now)
    document = {"count": len(items), "overdue": overdue, "url": url}
    delivery.payload = _payload(delivery, "work.due", work=document)
    return delivery


def digest_message(deliveries: Sequence[Delivery], now: datetime) -> Delivery:
    """One mail in place of many for one site, which are given with the most urgent first."""
    first = deliveries[0]
    site, count = first.site, len(deliveries)
    if first.topic:
        by_priority = Counter(each.priority or 0 for each in deliveries)
        counts = [f"{Severity.labels[at - 1]}: {n}" for at, n in sorted(by_priority.items())]
        subject = f"{site.name}: {_('Alarms')}: {count} ({', '.join(counts)})"
        if first.subscription.delay_min:
            subject = _("Still unacknowledged: %(subject)s") % {"subject": subject}
    else:
        subject = f"{site.name}: {_('Revised reports')}: {count}"
    paragraphs = [_digest_line(each) for each in deliveries[:_LONGEST_DIGEST]]
    if count > _LONGEST_DIGEST:
        url = f"{settings.LINESIDE_URL}{reverse('diagnostics:alarms')}?site={site.code}"
        paragraphs.append(f"{_('Not listed here')}: {count - _LONGEST_DIGEST}\n{url}")
    about = " ".join(sorted(str(each.id) for each in deliveries))
    return _message(first.subscription, site, about, subject, paragraphs, now)


def _digest_line(delivery: Delivery) -> str:
    document = json.loads(delivery.payload)
    about = document.get("alarm") or document["report"]
    return "\n".join(filter(None, [delivery.subject, about.get("headline"), about["url"]]))


def trial_message(subscription: Subscription, now: datetime) -> Delivery:
    site = subscription.site or system_site()
    delivery = _message(subscription, site, uuid4().hex, _("A test from Lineside"), [], now)
    delivery.payload = _payload(delivery, "test")
    return delivery


def _message(
    subscription: Subscription,
    site: Site,
    about: str,
    subject: str,
    paragraphs: list[str],
    now: datetime,
) -> Delivery:
    subject = _DIRECTION_MARKS.sub("", subject)
    if site.simulated:
        subject = f"[{_('Simulated')}] {subject}"
    return Delivery(
        id=uuid5(NAMESPACE_URL, f"{subscription.secret} {site.code} {about}"),
        subscription=subscription,
        site=site,
        queued_at=now,
        due_at=now,
        # Names come from senders, and a header holds one line.
        subject=Truncator(" ".join(subject.split())).chars(_LONGEST_SUBJECT),
        text=_DIRECTION_MARKS.sub("", "\n\n".join(filter(None, [subject, *paragraphs]))) + "\n",
    )


def _payload(delivery: Delivery, type: str, **content: Any) -> str:
    document = {
        "format": FORMAT,
        "type": type,
        "timestamp": format_instant(delivery.queued_at),
        "site": delivery.site.code,
        "simulated": delivery.site.simulated,
        "text": delivery.subject,
    }
    return json.dumps(document | content, ensure_ascii=False)
