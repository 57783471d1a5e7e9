import pytest

from journal import times
from journal.append import append
from reports.models import Report
from reports.schedule import issue_due
from tests.reports.support import MARKUP, at, beats, deliver, fault, seen, window
from tests.support.events import event


@pytest.fixture
def clock(monkeypatch):
    """`clock("2026-03-03 00:10")` sets the installation's present."""

    def set_to(text):
        instant = at(text)
        monkeypatch.setattr(times, "now", lambda: instant)

    set_to("2026-03-02 23:00")
    return set_to


@pytest.fixture
def report(site, clock):
    """That of 2 March, a day with something for every section."""
    use = {"counter": "call_on", "value": 7, "note": "=1+1"}
    warning = {"quantity": "warning_time", "unit": "s"}
    deliver(
        site,
        beats(6 * 3600, "00:00", "12:00", "22:00")
        + seen("Čačak 1", "00:00")
        + fault("Čačak 1", "08:00", "08:30", code="detection_lost", text="Скретница ђ")
        + fault(MARKUP, "09:00", "09:10", code=MARKUP)
        + fault(None, "10:00", "10:05", code="power_cut")
        + window("Čačak 1", "13:00", "14:00"),
    )
    append(
        site,
        [
            event("counter.incremented", "A", at("11:00"), data=use, actor="ana"),
            event("measurement.taken", "X", at("12:00"), data={**warning, "value": 41.5}),
            event("measurement.taken", "X", at("15:00"), data={**warning, "value": 38}),
        ],
    )
    clock("2026-03-03 00:10")
    issue_due(site)
    return Report.objects.get()
