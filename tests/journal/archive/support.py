"""A few days of a small railway, and short ways to archive them."""

import random
from datetime import timedelta

import pytest

from journal.append import append
from journal.models import Event
from lineside.operations import archive as operations
from tests.diagnostics.support import START
from tests.support.events import derive, event

DAY = timedelta(days=1)


def day(number):
    return START + number * DAY


def traffic(first_day, days, source="logger"):
    """Every hour a throw, a train, a heartbeat, and a fault whose text is its own."""
    events = []
    for hour in range(24 * first_day, 24 * (first_day + days)):
        chance, fault = random.Random(hour), {"code": "lamp_failed"}
        for second, type, element, data in [
            (0, "source.heartbeat", None, {"interval_s": 3600}),
            (10, "point.changed", "1", {"state": "moving"}),
            (
                13 + chance.random(),
                "point.changed",
                "1",
                {"state": ["normal", "reverse"][hour % 2]},
            ),
            (60, "section.changed", "S1", {"state": "occupied"}),
            (90, "section.changed", "S1", {"state": "clear"}),
            (900, "fault.raised", "A", fault | {"severity": "fault", "text": f"žarulja{hour}x"}),
            (1000 + hour, "fault.cleared", "A", fault),
        ]:
            time = START + timedelta(hours=hour, seconds=round(second, 3))
            id = f"{hour:04}-{len(events) % 7}"
            events.append(event(type, element, time, data=data, source=source, id=id))
    return events


def archive(site, before, folder):
    return operations.archive_site(site, before, folder, actor="ana")


def chain(site):
    """The rows of the table that came from outside."""
    return list(Event.objects.filter(site=site).exclude(source="lineside").order_by("pk").values())


@pytest.fixture
def folder(tmp_path, settings, monkeypatch):
    """For the archive, in files of a day. Seals are kept apart from other tests'."""
    settings.LINESIDE_SEAL_FOLDER = tmp_path / "seals"
    monkeypatch.setattr(operations, "EVENTS_A_FILE", 168)
    monkeypatch.setattr(operations, "_EVENTS_AN_ELEMENT", 0)
    return tmp_path / "archive"


@pytest.fixture
def recorded(site):
    """The rows of four days."""
    append(site, traffic(0, 4))
    derive(site)
    return chain(site)


@pytest.fixture
def archived(site, recorded, folder):
    """The files in which the first three days are."""
    archive(site, day(3), folder)
    return sorted(folder.glob("events/lipa/*.parquet"))
