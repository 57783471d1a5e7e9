"""Histories written in minutes after 08:00 UTC on a day in the past."""

import re
from collections import Counter
from datetime import UTC, datetime, timedelta
from html import unescape

from django.apps import apps

from diagnostics.alarms.queries import alarms_at, open_alarms
from journal import times
from journal.append import append
from tests.support.events import derive, event

START = datetime(2024, 3, 4, 8, tzinfo=UTC)


def at(minute):
    return minute if isinstance(minute, datetime) else START + timedelta(minutes=minute)


def raised(minute, element="1", code="throw_timeout", severity="fault", ref=None, **fields):
    data = {"code": code, "severity": severity} | ({"ref": ref} if ref else {})
    return event("fault.raised", element, at(minute), data=data, **fields)


def cleared(minute, element="1", code="throw_timeout", ref=None, **fields):
    data = {"code": code} | ({"ref": ref} if ref else {})
    return event("fault.cleared", element, at(minute), data=data, **fields)


def blip(minute, length=1, **fields):
    severity = fields.pop("severity", "fault")
    return [raised(minute, severity=severity, **fields), cleared(minute + length, **fields)]


def heartbeat(minute, interval_s=60, **fields):
    return event("source.heartbeat", None, at(minute), data={"interval_s": interval_s}, **fields)


def window(first, last, element=None, **fields):
    data = {"from": at(first).isoformat(), "to": at(last).isoformat(), "note": "work"}
    return event("maintenance.planned", element, at(first), data=data, source="planner", **fields)


def feed(site, *events):
    append(site, list(events))
    derive(site)


def alarms(site, now=None):
    return list(
        alarms_at([site], at(now) if now is not None else times.now()).order_by("raised_at", "id")
    )


def listed(site, now=None):
    return list(open_alarms([site], at(now) if now is not None else times.now()))


def states(site, now=None):
    return [alarm.state for alarm in alarms(site, now)]


def text_of(response):
    assert response.status_code == 200
    return unescape(re.sub(r"\s+", " ", re.sub(r"<[^>]+>", " ", response.text)))


def derived_rows(site, *, comparable_with_other_sites=False):
    """The content of every table of this app."""
    content = set()
    for model in apps.get_app_config("diagnostics").get_models():
        names = [field.attname for field in model._meta.concrete_fields]
        # These only say how far back to look for changes, and may say further than is needed.
        if model.__name__ == "ChangedHour":
            continue
        names = [name for name in names if name != "longest_interval_s"]
        if comparable_with_other_sites:
            local = ("site_id", "key", "topic", "series", "memory")
            names = [name for name in names if name not in local and "position" not in name]
        rows = model.objects.filter(site=site).values_list(*names)
        lines = Counter(" | ".join(map(str, [model.__name__, *row])) for row in rows)
        content |= set(lines.items())
    return content
