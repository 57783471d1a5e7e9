"""Builds notifications: a subject and a text for people, and a JSON document for programs."""

import json
from datetime import datetime
from typing import Any
from uuid import NAMESPACE_URL, uuid4, uuid5

from django.conf import settings
from django.utils.text import Truncator, capfirst
from django.utils.translation import gettext as _

from diagnostics.models import Alarm
from journal.models import Site
from journal.sites import system_site
from journal.times import format_instant
from lineside.notifications.models import Delivery, Subscription
from reports.models import Report

FORMAT = 1

_LONGEST_SUBJECT = 200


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
    about = f"{alarm.id} {document['annunciated_at']} {alarm.severity}"
    delivery = _message(subscription, site, about, subject, paragraphs, now)
    delivery.payload = _payload(delivery, type, alarm=document)
    delivery.topic, delivery.priority = alarm.topic, alarm.priority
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
        text="\n\n".join(filter(None, [subject, *paragraphs])) + "\n",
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
