from datetime import timedelta
from html.parser import HTMLParser

import pytest

from diagnostics.alarms.queries import alarms_at
from journal import times
from journal.append import append
from tests.support.events import derive, event


class FormReader(HTMLParser):
    """What a browser would send of a page's fields, left as they are."""

    def __init__(self, html):
        super().__init__()
        self.values, self._name = {}, None
        self.feed(html[html.index("<main") :])

    def handle_starttag(self, tag, attributes):
        said = dict(attributes)
        if tag in ("select", "textarea"):
            self._name = said["name"]
        elif tag == "option" and "selected" in said:
            self.values[self._name] = [said["value"]]
        elif tag == "input" and (
            said.get("type") not in ("radio", "checkbox") or "checked" in said
        ):
            default = "on" if "checked" in said else ""
            self.values.setdefault(said["name"], []).append(said.get("value", default))

    def handle_data(self, text):
        if self.lasttag == "textarea" and text.strip():
            self.values[self._name] = [text.strip()]


@pytest.fixture
def maintainer(client_as, site):
    """A client whose `fill` opens a form, changes some fields and sends it."""
    client = client_as("maintainer", site)

    def fill(url, **typed):
        return client.post(url, FormReader(client.get(url).text).values | typed)

    client.fill = fill
    return client


@pytest.fixture
def night(site):
    """01:00 of the day before yesterday, on a site that has been observed from before to after."""
    day = times.now().astimezone(site.zone).date() - timedelta(days=2)
    at = times.midnight(site.zone, day) + timedelta(hours=1)
    states = [
        event("point.changed", name, time, data={"state": "normal"})
        for name in "1234"
        for time in (at - timedelta(days=3), times.now())
    ]
    append(site, states)
    derive(site)
    return at


@pytest.fixture
def fault(site):
    """Stores a fault, and returns its alarm."""

    def store(element, start, minutes=30, code="detection_lost"):
        raised = event("fault.raised", element, start, data={"code": code, "severity": "fault"})
        append(site, [raised])
        if minutes:
            end = start + timedelta(minutes=minutes)
            append(site, [event("fault.cleared", element, end, data={"code": code})])
        derive(site)
        return alarms_at([site], times.now()).get(element=element, raised_at=start)

    return store
