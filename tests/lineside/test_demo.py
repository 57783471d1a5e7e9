from datetime import timedelta

import pytest
from django.db import connections

from diagnostics.models import Alarm
from journal import times
from journal.errors import InputError
from journal.models import Event
from journal.sites import ensure_site
from lineside import demo
from signalbox.runtime.recovery import first_difference
from tests.support.events import derive


def test_history_is_the_runtimes_own_work_and_its_old_alarms_were_tended(db, monkeypatch):
    monkeypatch.setattr(demo, "connections", {"owner": connections["default"]})
    site = demo.make_history("vrba", 6, lambda *_: None)
    derive(site)
    demo.acknowledge_old_alarms(site)
    derive(site)
    assert site.simulated
    assert "vrba" not in demo.missing_examples()
    assert Event.objects.earliest("time").time < times.now() - timedelta(days=5)
    assert first_difference(site) is None
    old = Alarm.objects.filter(returned_at__lt=times.now() - timedelta(days=2))
    waits = [
        alarm.acknowledged_at - max(alarm.annunciated_at, alarm.last_raised_at) for alarm in old
    ]
    assert max(waits) <= timedelta(minutes=10)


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
