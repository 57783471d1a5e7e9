"""Histories in a few words. Times without an offset are Belgrade's; without a date, of 2 March."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from diagnostics.alarms.queries import alarms_at
from diagnostics.maintenance.book.signing import draft, sign_record
from journal import audit
from journal.append import append
from reports.availability import measure
from reports.periods import Period
from tests.support.events import derive, event

BELGRADE = ZoneInfo("Europe/Belgrade")
HOUR_S, DAY_S = 3600, 86_400
MARKUP = '<b>#panic("x")</b>'


def at(text):
    instant = datetime.fromisoformat(text if "-" in text[:5] else f"2026-03-02 {text}")
    return instant if instant.tzinfo else instant.replace(tzinfo=BELGRADE)


def seen(element, *times, source="logger"):
    data = {"state": "normal"}
    return [event("point.changed", element, at(time), data=data, source=source) for time in times]


def fault(element, start, end=None, code="lost", severity="fault", source="logger", **data):
    raised = {"code": code, "severity": severity, **data}
    events = [event("fault.raised", element, at(start), data=raised, source=source)]
    if end:
        events.append(event("fault.cleared", element, at(end), data={"code": code}, source=source))
    return events


def window(element, start, end):
    data = {"from": at(start).isoformat(), "to": at(end).isoformat(), "note": "oiling"}
    return [event("maintenance.planned", element, at(start), data=data, source="lineside")]


def beats(interval_s, *times, source="logger"):
    data = {"interval_s": interval_s}
    return [event("source.heartbeat", None, at(time), data=data, source=source) for time in times]


def deliver(site, *batches):
    for batch in batches:
        append(site, batch)
        derive(site)


def record(site, elements, **found):
    """Sign one fault record for the last alarm of each of some elements."""
    alarms = alarms_at([site], at("2026-12-01 00:00")).order_by("raised_at")
    own = [alarms.filter(element=name).last() for name in elements]
    sign_record(site, replace(draft(site, own), **found), actor="ana")
    derive(site)


def measured(site, first="2026-03-02", last=None, now="2026-12-01 00:00"):
    period = Period.of_days(site.zone, date.fromisoformat(first), date.fromisoformat(last or first))
    return measure(site, period, at(now))


def import_file(site, events, covers=None, *, as_first_release=False):
    """Record one source's events as an import does, and return its number."""
    number, source = append(site, events).positions[0], events[0].source
    data = {"import": number, "files": ["log.csv"], "events": len(events), "sources": [source]}
    if not as_first_release:
        times = sorted(each.time for each in events)
        period = {"source": source, "first": times[0].isoformat(), "last": times[-1].isoformat()}
        data["periods"] = [period | ({"covers": covers} if covers else {})]
    audit.record(site, "import.recorded", data)
    derive(site)
    return number
