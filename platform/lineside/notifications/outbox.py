"""Queues what is due and sends it, at least once. Any number of workers may do both at a time."""

import logging
from datetime import datetime, timedelta

from django.db import OperationalError, transaction
from django.db.models import Case, Max, Q, QuerySet, When
from django.utils import translation

from diagnostics.alarms.load import FLOOD_ALARMS, FLOOD_WINDOW
from diagnostics.models import PRIORITY, Severity
from journal import audit, times
from journal.sites import system_site
from journal.waiting import is_lock_timeout
from lineside.notifications import channels, messages
from lineside.notifications.channels import SendError
from lineside.notifications.due import SiteProgress, due_alarms, outdated
from lineside.notifications.due_reports import due_reports
from lineside.notifications.models import Delivery, Subscription
from reports.models import Report

logger = logging.getLogger(__name__)

UNDELIVERED = "notification_failed"

_FIRST_PAUSE, _LONGEST_PAUSE = timedelta(seconds=15), timedelta(minutes=15)
_GIVE_UP_AFTER = timedelta(days=2)
_ATTEMPTS_BEFORE_ALARM = 4
# While a site floods, its alarms are gathered for this long between two mails.
_DIGEST_PAUSE = timedelta(minutes=2)
_MOST_REVISIONS = 3
_CRITICAL = PRIORITY[Severity.CRITICAL]


def queue_due() -> None:
    now = times.now()
    for subscription in Subscription.objects.filter(active=True).select_related("site"):
        alarms = due_alarms(subscription, now) if subscription.severity else []
        reports = due_reports(subscription, now) if subscription.reports else []
        with translation.override(subscription.language):
            deliveries = [messages.alarm_message(subscription, each, now) for each in alarms]
            deliveries += [messages.report_message(subscription, each, now) for each in reports]
        Delivery.objects.bulk_create(deliveries, ignore_conflicts=True, batch_size=1_000)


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
    now = times.now()
    due = subscription.deliveries.filter(due_at__lte=now).select_related("site")
    is_critical = Case(When(priority=_CRITICAL, then=1), default=0)
    first = due.order_by(is_critical.desc(), "attempts", "priority", "queued_at").first()
    if first is None:
        return False
    if until := _held_until(first, now):
        _same_kind(due, first).update(due_at=until)
        return True
    batch = _sent_together(due, first, now)
    if untrue := outdated(batch, now):
        # With no row left, it is queued again if it becomes due again.
        Delivery.objects.filter(pk__in=[each.pk for each in untrue]).delete()
        return True
    with translation.override(subscription.language):
        message = messages.digest_message(batch, now) if len(batch) > 1 else first
    failure = _attempt(message)
    _record(batch, message, failure, due)
    return failure is None or failure.is_final


def _same_kind(deliveries: QuerySet[Delivery], first: Delivery) -> QuerySet[Delivery]:
    """Those that may share a digest with one. A critical alarm waits for no other."""
    own = deliveries.filter(site=first.site)
    if first.priority is None:
        revisions = Report.objects.filter(site=first.site, revision__gt=1).values("position")
        return own.filter(Q(report_position__in=revisions) | Q(pk=first.pk))
    is_critical = first.priority == _CRITICAL
    return own.filter(priority=_CRITICAL) if is_critical else own.filter(priority__gt=_CRITICAL)


def _held_until(delivery: Delivery, now: datetime) -> datetime | None:
    subscription = delivery.subscription
    if delivery.priority is None:
        return None
    if subscription.delay_min and SiteProgress(delivery.site).has_actions_waiting:
        return now + _FIRST_PAUSE
    if delivery.priority == _CRITICAL:
        return None
    digests = subscription.deliveries.filter(in_digest=True, sent_at__gt=now - _DIGEST_PAUSE)
    last = _same_kind(digests, delivery).aggregate(at=Max("sent_at"))["at"]
    return last + _DIGEST_PAUSE if last else None


def _sent_together(due: QuerySet[Delivery], first: Delivery, now: datetime) -> list[Delivery]:
    """The deliveries that go in one message with the first. A program gets each by itself."""
    subscription = first.subscription
    if subscription.is_webhook:
        return [first]
    alike = _same_kind(due, first).order_by("priority", "queued_at", "raised_at", "id")
    if first.priority is None:
        is_revision = Report.objects.filter(
            site=first.site, position=first.report_position or 0, revision__gt=1
        ).exists()
        return list(alike) if is_revision and alike.count() > _MOST_REVISIONS else [first]
    lately = _same_kind(subscription.deliveries.filter(sent_at__gt=now - FLOOD_WINDOW), first)
    is_flood = alike.count() + lately[:FLOOD_ALARMS].count() > FLOOD_ALARMS
    return list(alike) if is_flood else [first]


def _record(
    batch: list[Delivery], message: Delivery, failure: SendError | None, due: QuerySet[Delivery]
) -> None:
    """Store and journal how an attempt went."""
    now, attempts = times.now(), max(each.attempts for each in batch) + 1
    message.error = str(failure or "").replace("\0", "")
    rows = Delivery.objects.filter(pk__in=[each.pk for each in batch])
    tried = {"attempts": attempts, "error": message.error}
    if failure is None:
        rows.update(due_at=None, sent_at=now, in_digest=len(batch) > 1, **tried)
        _journal(message, "notification.sent")
        note_problem(message.subscription, "")
        return
    if not failure.is_final:
        due.update(due_at=now + _FIRST_PAUSE)
    is_old = now - max(each.queued_at for each in batch) > _GIVE_UP_AFTER
    if failure.is_final or (is_old and attempts > _ATTEMPTS_BEFORE_ALARM):
        rows.update(due_at=None, **tried)
        _journal(message, "notification.failed")
    else:
        pause = min(_FIRST_PAUSE * 2 ** min(attempts - 1, 9), _LONGEST_PAUSE)
        rows.update(due_at=now + pause, **tried)
    if failure.is_final or attempts >= _ATTEMPTS_BEFORE_ALARM:
        note_problem(message.subscription, message.error)


def attempt(delivery: Delivery) -> str:
    """Try once, and return what went wrong, if anything."""
    return str(_attempt(delivery) or "").replace("\0", "")


def _attempt(delivery: Delivery) -> SendError | None:
    try:
        with translation.override(delivery.subscription.language):
            channels.send(delivery)
    except SendError as error:
        return error
    except Exception as error:
        # One message that cannot be made must not stop the rest.
        logger.exception("notification %s could not be sent", delivery.id)
        return SendError(f"{type(error).__name__}: see the workers' log")
    return None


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
    data |= {"error": delivery.error} if delivery.error else {}
    try:
        with transaction.atomic():
            audit.record(delivery.site, type, data)
    except OperationalError as error:
        if not is_lock_timeout(error):
            raise
        # Giving up would send the message again, for as long as other work holds its site.
        audit.record(system_site(), type, data)
