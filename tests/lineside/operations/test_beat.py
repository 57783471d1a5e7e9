import time
from datetime import timedelta

from celery import Celery

from journal import times
from lineside.operations.beat import MonotonicScheduler


def test_periodic_work_goes_on_after_the_clock_is_set_back(monkeypatch):
    app = Celery(broker="memory://", set_as_current=False)
    app.conf.beat_schedule = {
        name: {"task": name, "schedule": every_s, "options": {"queue": name}}
        for name, every_s in (("often", 0.01), ("seldom", 0.03))
    }
    scheduler = MonotonicScheduler(app)
    scheduler.tick()
    monkeypatch.setattr(app, "now", lambda: times.now() - timedelta(hours=1))
    for _ in range(12):
        time.sleep(min(0.05, scheduler.tick()))
    with app.connection() as broker:
        assert min(broker.SimpleQueue(name).qsize() for name in ("often", "seldom")) >= 2
