"""Queues what is due and sends it, at least once. Any number of workers may do both at a time."""

import logging
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import translation

from journal import audit, times
from journal.sites import system_site
from lineside.notifications import channels, messages
from lineside.notifications.due import due_alarms, due_reports
from lineside.notifications.models import Delivery, Subscription

logger = logging.getLogger(__name__)

UNDELIVERED = "notification_failed"

_FIRST_PAUSE, _LONGEST_PAUSE = timedelta(seconds=15), timedelta(minutes=15)
_GIVE_UP_AFTER = timedelta(days=2)
_ATTEMPTS_BEFORE_ALARM = 4


def queue_due() -> None:
    now = times.now()
    for subscription in Subscription.objects.filter(active=True).select_related("site"):
        alarms = due_alarms(subscription, now) if subscription.severity else []
        reports = due_reports(subscription, now) if subscription.reports else []
        with translation.override(subscription.language):
            deliveries = [messages.alarm_message(subscription, each, now) for each in alarms]
            deliveries += [messages.report_message(subscription, each, now) for each in reports]
        Delivery.objects.bulk_create(deliveries, ignore_conflicts=True)


def send_due() -> None:
    due = Delivery.objects.filter(due_at__lte=times.now())
    for subscription_id in set(due.values_list("subscription", flat=True)):
        while _send_next(subscription_id):
            pass


@transaction.atomic
def _send_next(subscription_id: int) -> bool:
    # The lock keeps a dead address from tying up more than one worker. A crash releases it with
    # the message still due, and the receiver knows a repeat by its id.
    free = Subscription.objects.select_for_update(skip_locked=True, no_key=True)
    subscription = free.filter(pk=subscription_id, active=True).first()
    if subscription is None:
        return False
    due = subscription.deliveries.filter(due_at__lte=times.now())
    delivery = due.order_by("attempts", "priority", "queued_at").first()
    if delivery is None:
        return False
    delivery.attempts += 1
    delivery.error = attempt(delivery)
    now = times.now()
    if delivery.error:
        due.update(due_at=now + _FIRST_PAUSE)
        _retry_later(delivery, now)
    else:
        delivery.due_at, delivery.sent_at = None, now
        _journal(delivery, "notification.sent")
        note_problem(subscription, "")
    delivery.save()
    return not delivery.error


def attempt(delivery: Delivery) -> str:
    """Try once, and return what went wrong, if anything."""
    try:
        with translation.override(delivery.subscription.language):
            channels.send(delivery)
    except channels.SendError as error:
        return str(error).replace("\0", "")
    except Exception as error:
        # One message that cannot be made must not stop the rest.
        logger.exception("notification %s could not be sent", delivery.id)
        return f"{type(error).__name__}: see the workers' log"
    return ""


def _retry_later(delivery: Delivery, now: datetime) -> None:
    if now - delivery.queued_at > _GIVE_UP_AFTER and delivery.attempts > _ATTEMPTS_BEFORE_ALARM:
        delivery.due_at = None
        _journal(delivery, "notification.failed")
    else:
        delivery.due_at = now + min(
            _FIRST_PAUSE * 2 ** min(delivery.attempts - 1, 9), _LONGEST_PAUSE
        )
    if delivery.attempts >= _ATTEMPTS_BEFORE_ALARM:
        note_problem(delivery.subscription, delivery.error)


def note_problem(subscription: Subscription, problem: str) -> None:
    """Raise or clear the alarm that says a subscriber is not being reached."""
    data = {"code": UNDELIVERED, "ref": str(subscription.pk)}
    if problem and not subscription.problem:
        text = f"{subscription.name}: {problem}"
        audit.record(system_site(), "fault.raised", data | {"severity": "fault", "text": text})
    elif subscription.problem and not problem:
        audit.record(system_site(), "fault.cleared", data)
    if problem != subscription.problem:
        subscription.problem = problem
        subscription.save(update_fields=["problem"])


def _journal(delivery: Delivery, type: str) -> None:
    subscription = delivery.subscription
    channel = "webhook" if subscription.is_webhook else "email"
    data = {"channel": channel, "recipient": subscription.name, "subject": delivery.subject}
    audit.record(delivery.site, type, data | ({"error": delivery.error} if delivery.error else {}))
