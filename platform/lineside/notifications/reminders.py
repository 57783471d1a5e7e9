"""The morning's reminder of tests and jobs that are due."""

from collections.abc import Iterator
from datetime import datetime, time

from django.core.cache import cache
from django.utils import translation

from diagnostics.maintenance.work.jobs import NOTICE, work_list
from journal import times
from journal.models import SYSTEM_SITE
from lineside.notifications.due import sites_of
from lineside.notifications.messages import reminder_message
from lineside.notifications.models import Delivery, Subscription

_MORNING = time(6)
_LOOK_EVERY_S = 3_600


def queue_reminders() -> None:
    now = times.now()
    for subscription in Subscription.objects.filter(active=True, reminders=True):
        with translation.override(subscription.language):
            Delivery.objects.bulk_create(_reminders(subscription, now), ignore_conflicts=True)


def _reminders(subscription: Subscription, now: datetime) -> Iterator[Delivery]:
    """At most one a day for each site: a second has the same id, and is not queued."""
    for site in sites_of(subscription):
        local = now.astimezone(site.zone)
        if site.code == SYSTEM_SITE or local.time() < _MORNING:
            continue
        # The outbox asks every few seconds.
        if cache.add(f"reminder:{subscription.pk}:{site.pk}:{local.date()}", True, _LOOK_EVERY_S):
            items = [
                each for each in work_list([site]) if each.due <= each.today + NOTICE or each.test
            ]
            if items:
                yield reminder_message(subscription, site, items, now)
