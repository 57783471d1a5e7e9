from datetime import date, timedelta

import pytest
from django.db import connections

from diagnostics.maintenance.models import Asset, FaultRecord, Job, Restriction
from diagnostics.maintenance.periodic.due import results_of
from diagnostics.models import Alarm, Origin
from diagnostics.trains.models import Passage
from interlocking.loader import example_names
from journal import times
from journal.errors import InputError
from journal.models import Event
from journal.sites import ensure_site
from lineside.demo import filling
from lineside.demo import history as demo
from lineside.demo.progress import DemoProgress, tell
from reports.models import Report
from signalbox.runtime.recovery import first_difference


@pytest.mark.long
def test_history_is_the_runtimes_own_work_and_staff_have_tended_it(db, monkeypatch):
    monkeypatch.setattr(filling, "connections", {"owner": connections["default"]})
    site = filling.fill_site("lipa", 4, lambda *_: lambda *_: None)
    assert site.simulated
    assert "lipa" not in demo.missing_examples()
    assert Event.objects.earliest("time").time < times.now() - timedelta(days=4)
    assert first_difference(site) is None
    old = Alarm.objects.filter(returned_at__lt=times.now() - timedelta(days=2))
    waits = [
        alarm.acknowledged_at - max(alarm.annunciated_at, alarm.last_raised_at) for alarm in old
    ]
    assert max(waits) <= timedelta(minutes=10)
    inferred = old.get(origin=Origin.INFERRED, code="false_occupation")
    assert inferred.cause == "Insulated joint: Dirt or obstruction → Cleaned"
    assert all(each.standing(site=site) for each in (Asset, FaultRecord, Job, Restriction))
    assert results_of(site).exists()
    assert Passage.objects.exists()
    assert Event.objects.filter(type="curve.recorded").exists()
    assert set(Report.objects.values_list("revision", flat=True)) == {1}
    assert not site.projection_failures.exists()


@pytest.mark.parametrize(
    ("example", "today", "days", "first"),
    [
        ("dolina", "2026-03-31", None, "2026-03-17"),
        ("vrba", "2026-03-31", None, "2026-02-01"),
        ("lipa", "2026-01-01", None, "2025-12-01"),
        ("dolina", "2026-03-31", 2, "2026-03-29"),
    ],
)
def test_history_holds_a_finished_month_unless_days_are_given(example, today, days, first):
    assert str(demo.first_day(example, date.fromisoformat(today), days)) == first


def test_every_example_is_in_the_demo():
    assert sorted(demo.EXAMPLES) == sorted(example_names())


def test_home_says_that_history_is_on_its_way(db, client_as):
    admin = client_as("administrator")
    tell(DemoProgress("lipa", 40, 2))
    page = admin.get("/admin/").text
    tell(None)
    assert "still simulating the history of Lipa" in page
    assert "There are no sites yet" not in page
    assert "There are no sites yet" in admin.get("/admin/").text


@pytest.mark.parametrize("code", ["lipa", "breza"])
def test_it_never_adds_to_real_records(db, code):
    ensure_site(code, "UTC")
    with pytest.raises(InputError, match=f"{code} in this database holds real records"):
        demo.missing_examples()


def test_it_starts_again_after_a_log_was_imported_into_it(db):
    for name in demo.missing_examples():
        ensure_site(name, "UTC", simulated=True)
    ensure_site("breza", "UTC")
    assert demo.missing_examples() == []
