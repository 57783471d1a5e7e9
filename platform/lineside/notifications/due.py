"""The alarms that are due to be sent to a subscriber. Imported history is never sent."""

from collections import defaultdict
from datetime import datetime, timedelta
from functools import cached_property

from django.db.models import Exists, F, OuterRef, Q, Subquery, Value
from django.db.models.functions import Coalesce

from diagnostics.alarms.queries import alarms_at, open_alarms
from diagnostics.models import PRIORITY, ActionKind, Alarm, AlarmState, Origin, Severity
from diagnostics.rules.book import last_changed_at
from history.events import recorded_events
from journal import stream
from journal.events import DESK_SOURCE, RUNTIME_SOURCE
from journal.models import Checkpoint, Site
from journal.times import EARLIEST, LATEST
from lineside.notifications.models import Delivery, Subscription
from loggers.files.imports import imported_positions

# An alarm that returned longer ago than this is left to the pages.
_ALARM_AGE = timedelta(days=1)
# The runtime records as it goes. What it records this long afterwards is the demo's history.
_RUNTIME_DELAY = timedelta(minutes=15)
# An alarm that is due is queued well within this time.
_QUEUED_WITHIN = timedelta(minutes=5)


class SiteProgress:
    """How far a site's derived tables can be trusted at this moment."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._derived = Checkpoint.objects.filter(site=site).first() or Checkpoint(site=site)
        self._correction = stream.head(site).correction_position

    @property
    def is_correcting(self) -> bool:
        return bool(self._derived.pending) or self._derived.correction_position < self._correction

    def is_settled(self, alarm: Alarm) -> bool:
        """A half-done correction may show what never happened, but not in newer events."""
        return not self.is_correcting or alarm.position > self._correction

    @cached_property
    def corrected_at(self) -> datetime:
        """When the past was last given a new meaning, by a correction or by a rule."""
        last = recorded_events(self.site).filter(position=self._correction)
        corrected_at = last.values_list("recorded_at", flat=True).first() or EARLIEST
        return max(corrected_at, last_changed_at(self.site))

    @cached_property
    def has_actions_waiting(self) -> bool:
        """Whether somebody may have acknowledged an alarm that does not show it yet."""
        waiting = recorded_events(self.site).filter(position__gt=self._derived.position)
        return waiting.filter(type__in=ActionKind.values, source=DESK_SOURCE).exists()

    @cached_property
    def imported(self) -> list[range]:
        return imported_positions(self.site)


def sites_of(subscription: Subscription) -> list[Site]:
    sites = Site.objects.in_service()
    return list(sites.filter(pk=subscription.site_id) if subscription.site_id else sites)


def soundings_of(alarm: Alarm) -> int:
    """How often an alarm has sounded again with no new raise."""
    return alarm.lasting + bool(alarm.covered_at and alarm.outlasted_at)


def due_alarms(subscription: Subscription, now: datetime) -> list[Alarm]:
    due = []
    for site in sites_of(subscription):
        local = now.astimezone(site.zone)
        if subscription.is_on_call(local):
            due += _due_at(site, subscription, now)
        elif not _has_somebody_on_call(site, local):
            due += [e for e in _due_at(site, subscription, now) if e.severity == Severity.CRITICAL]
    return due


def _has_somebody_on_call(site: Site, local: datetime) -> bool:
    """Whether anybody is told of alarms at once. If not, a critical one wakes those off duty."""
    told = Subscription.objects.filter(Q(site=site) | Q(site=None), active=True, delay_min=0)
    return any(each.is_on_call(local) for each in told.exclude(severity=""))


def _due_at(site: Site, subscription: Subscription, now: datetime) -> list[Alarm]:
    delay = timedelta(minutes=subscription.delay_min)
    told = subscription.deliveries.filter(
        topic=OuterRef("topic"),
        raised_at__gte=OuterRef("raised_at"),
        raised_at__lte=Coalesce(OuterRef("cleared_at"), Value(LATEST)),
        priority__lte=OuterRef("priority"),
    )
    in_full = told.filter(seen_at__gte=OuterRef("annunciated_at"))
    most_told = in_full.annotate(most=Coalesce("soundings", 0)).order_by("-most").values("most")
    # The first release sent less. What has cleared since is not sent again for that.
    is_from_before = Q(cleared_at__isnull=False) & Exists(told.filter(soundings=None))
    event = recorded_events().filter(site=OuterRef("site"), position=OuterRef("position"))
    candidates = list(
        open_alarms([site], now, priority=PRIORITY[subscription.severity])
        .filter(Q(returned_at=None) | Q(returned_at__gt=now - _ALARM_AGE - delay))
        .filter(~is_from_before, acknowledged_at=None)
        .annotate(told=Coalesce(Subquery(most_told[:1]), -1))
        .filter(Q(told__lt=F("lasting")) | Q(covered_at__isnull=False))
        .annotate(
            # The event of an alarm that has stood for long may be archived.
            recorded_at=Coalesce(Subquery(event.values("recorded_at")), "raised_at"),
            event_time=Subquery(event.values("time")),
            source=Subquery(event.values("source")),
        )
    )
    if not candidates:
        return []
    # Asked afterwards, so that it cannot miss a correction that the alarms show half done.
    progress = SiteProgress(site)
    due: list[Alarm] = []
    for alarm in candidates:
        # The sender's clock has no say in when a reported fault became known, unless it is ahead.
        known_at = alarm.recorded_at
        if alarm.origin != Origin.FAULT or alarm.annunciated_at > known_at:
            known_at = max(known_at, min(alarm.annunciated_at, now))
        if alarm.covered_at and alarm.outlasted_at:
            known_at = max(known_at, min(alarm.outlasted_at, now))
        is_demo_history = alarm.source == RUNTIME_SOURCE and (
            alarm.recorded_at - alarm.event_time > _RUNTIME_DELAY
        )
        if is_demo_history or not subscription.since <= known_at <= now - delay:
            continue
        if alarm.told >= soundings_of(alarm) or not progress.is_settled(alarm):
            continue
        # It would have gone long ago, had the correction not brought it to light.
        is_past = not alarm.active and known_at + delay + _QUEUED_WITHIN < progress.corrected_at
        if not is_past and not any(alarm.position in part for part in progress.imported):
            due.append(alarm)
    return _not_told_under_another_id(subscription, site, due)


def _not_told_under_another_id(
    subscription: Subscription, site: Site, alarms: list[Alarm]
) -> list[Alarm]:
    """A correction changes an alarm's name or time, but not the event that made it sound."""
    sent = subscription.deliveries.filter(site=site, position__in={a.position for a in alarms})
    told = defaultdict(list)
    for delivery in sent.only("subscription", "position", "topic", "priority", "soundings"):
        told[delivery.position].append(delivery)
    # One event can be behind several alarms. Those that still stand are other alarms.
    same_event = Alarm.objects.filter(site=site, position__in=list(told))
    standing = {(bytes(topic), at) for topic, at in same_event.values_list("topic", "position")}

    def is_about(delivery: Delivery, alarm: Alarm) -> bool:
        topic = bytes(delivery.topic or b"")
        return (
            (topic == bytes(alarm.topic) or (topic, alarm.position) not in standing)
            and (delivery.priority or 0) <= alarm.priority
            and (delivery.soundings or 0) >= soundings_of(alarm)
        )

    return [a for a in alarms if not any(is_about(each, a) for each in told.get(a.position, ()))]


def outdated(deliveries: list[Delivery], now: datetime) -> list[Delivery]:
    """Those of a subscriber's waiting messages, all of one site, that are no longer true.

    A correction has taken the alarm away, or it has been answered and needs no escalation.
    """
    about_alarms = [each for each in deliveries if each.topic and each.raised_at]
    if not about_alarms:
        return []
    site, is_escalation = about_alarms[0].site, about_alarms[0].subscription.delay_min > 0
    alarms = alarms_at([site], now).filter(topic__in={each.topic for each in about_alarms})
    earliest = min(each.raised_at or LATEST for each in about_alarms)
    alarms = alarms.filter(Q(cleared_at=None) | Q(cleared_at__gte=earliest))
    if is_escalation:
        alarms = alarms.filter(Q(state__in=(AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED)))
    spans = defaultdict(list)
    for topic, first, last in alarms.values_list("topic", "raised_at", "cleared_at"):
        spans[bytes(topic)].append((first, last or LATEST))

    def stands(delivery: Delivery) -> bool:
        own, raised_at = spans[bytes(delivery.topic or b"")], delivery.raised_at or LATEST
        return any(first <= raised_at <= last for first, last in own)

    return [each for each in about_alarms if not stands(each)]
