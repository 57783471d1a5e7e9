from datetime import datetime, time, timedelta

import pytest
from django.core.cache import cache

from diagnostics.maintenance.entries import today
from diagnostics.maintenance.events import PlanData
from diagnostics.maintenance.periodic.actions import plan_test
from journal import times
from lineside.notifications.models import Subscription
from lineside.notifications.tasks import send
from tests.diagnostics.support import feed, raised


@pytest.mark.parametrize(
    ("hours", "on_call"),
    [
        ((19, 7), ["Fri 19", "Fri 23", "Sat 06"]),
        ((7, 19), ["Fri 07", "Fri 18"]),
        ((7, 7), ["Fri 07", "Fri 18", "Fri 19", "Fri 23", "Sat 06"]),
        ((), ["Fri 06", "Fri 07", "Fri 18", "Fri 19", "Fri 23"]),
    ],
)
def test_a_night_belongs_to_the_day_on_which_it_begins(hours, on_call):
    ends = dict(zip(("on_call_from", "on_call_to"), map(time, hours), strict=False))
    fridays = Subscription(on_call_days=[4], **ends)
    friday = datetime.fromisoformat("2026-03-06T00:00+01:00")
    asked = [friday + timedelta(hours=hour) for hour in (6, 7, 18, 19, 23, 30, 31, 43)]
    assert [f"{each:%a %H}" for each in asked if fridays.is_on_call(each)] == on_call


def test_an_alarm_waits_for_the_hours_to_begin(site, webhook, let_pass):
    hours = [(times.now() + timedelta(hours=n)).astimezone(site.zone).time() for n in (2, 6)]
    webhook.subscribe(on_call_from=hours[0], on_call_to=hours[1])
    feed(site, raised(times.now(), "1"))
    send()
    assert webhook.documents == []
    let_pass(hours=4)
    send()
    assert [each["type"] for each in webhook.documents] == ["alarm.raised"]


def test_a_reminder_comes_once_a_day_from_the_morning_on(site, mailbox, monkeypatch):
    feed(site, raised(times.now(), "1"))
    day = today(site) + timedelta(days=1)
    plan_test(site, "1", PlanData("Gauge", day + timedelta(days=7), "P1M"), actor="ana")
    mailbox.subscribe(severity="", reminders=True)
    counts = []
    for hour in (5, 7, 9, 31):
        now = times.midnight(site.zone, day) + timedelta(hours=hour)
        monkeypatch.setattr(times, "now", lambda now=now: now)
        cache.clear()
        send()
        counts.append(len(mailbox))
    assert counts == [0, 1, 1, 2]
    assert "1: Gauge" in mailbox[0].get_body().get_content()
