"""Alarms as they stand at a given time. No event is needed for a shelf or a window to end."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from django.db.models import Case, Exists, Min, OuterRef, Q, QuerySet, Subquery, Value, When
from django.db.models.expressions import ExpressionWrapper
from django.db.models.fields import BooleanField
from django.db.models.lookups import IsNull

from diagnostics.alarms.former import successor
from diagnostics.keys import alarm_id, parse_alarm_id, present_topic
from diagnostics.models import COMMON_CAUSES, PRIORITY, Alarm, AlarmState, Severity, Window
from diagnostics.models.occurrences import SAFETY_FINDING
from history.events import history_of
from journal.bulk import execute
from journal.models import Element, Site

NEEDS_ATTENTION = (AlarmState.UNACKNOWLEDGED, AlarmState.ACKNOWLEDGED, AlarmState.RETURNED)
_AWAITS_ACKNOWLEDGEMENT = Q(acknowledged_at=None, excused=False)
# What returned longer ago, as in an imported log, goes below all that is active.
_NEWS = timedelta(days=7)


def alarms_at(sites: Iterable[Site], now: datetime) -> QuerySet[Alarm]:
    """All alarms of the sites, each with its `state` and whether it is `active`."""
    active = ExpressionWrapper(_active(now), BooleanField())
    element = Element.objects.filter(site=OuterRef("site"), name=OuterRef("element"))
    kind = Subquery(element.values("kind"))
    return (
        _begun(now)
        .filter(site__in=sites)
        .annotate(state=_state(now), active=active, kind=kind)  # type: ignore[no-redef]
        .select_related("site")
    )


def unfinished_alarms(sites: Iterable[Site], now: datetime) -> QuerySet[Alarm]:
    """The alarms that are not closed, most urgent first."""
    waiting = Q(acknowledged_at=None)
    rank = Case(
        When(
            Q(severity=Severity.CRITICAL) & (_active(now) | Q(returned_at__gt=now - _NEWS)), then=0
        ),
        When(Q(severity=Severity.WARNING) & _active(now), then=4),
        When(Q(severity=Severity.WARNING), then=6),
        When(_active(now) & waiting, then=1),
        When(_active(now), then=3),
        When(Q(returned_at__gt=now - _NEWS), then=2),
        default=5,
    )
    unacknowledged = ExpressionWrapper(waiting, BooleanField())
    return (
        alarms_at(sites, now)
        .filter(_active(now) | _AWAITS_ACKNOWLEDGEMENT)
        .order_by(rank, "priority", unacknowledged.desc(), "-annunciated_at", "id")
    )


def worst_active(sites: Iterable[Site], now: datetime) -> dict[int, str]:
    """By site, the severity of its most urgent active alarm, shelved or not."""
    active = _begun(now).filter(_active(now), site__in=sites)
    worst = active.values_list("site").annotate(Min("priority"))
    return {site_id: Severity.values[priority - 1] for site_id, priority in worst}


def open_alarms(
    sites: Iterable[Site], now: datetime, *, grouped: bool = True, priority: int = len(PRIORITY)
) -> QuerySet[Alarm]:
    """What needs attention, down to a priority. A common cause stands in for its effects."""
    wanted = Q(state__in=NEEDS_ATTENTION, priority__lte=priority)
    alarms = unfinished_alarms(sites, now).filter(wanted)
    if not grouped:
        return alarms
    # An effect that outlasts its cause, or that came after it was acknowledged, stands alone.
    cause = (
        _begun(now)
        .alias(state=_state(now))  # type: ignore[no-redef]
        .filter(
            wanted,
            Q(acknowledged_at=None) | Q(IsNull(OuterRef("acknowledged_at"), False)),
            site=OuterRef("site"),
            id=OuterRef("group"),
        )
    )
    return alarms.filter(Q(group="") | _outlasts(now) | ~Exists(cause))


def effects_under(causes: Sequence[Alarm], now: datetime) -> dict[Alarm, list[Alarm]]:
    """The unfinished alarms that each one stands in for, with their own effects."""
    found: dict[Alarm, list[Alarm]] = {cause: [] for cause in causes}
    top = {(cause.site_id, cause.id): cause for cause in causes}
    while level := [key for key, each in top.items() if each.code in COMMON_CAUSES]:
        sites = {top[key].site for key in level}
        grouped = unfinished_alarms(sites, now).exclude(group="").exclude(_outlasts(now))
        above, top = top, {}
        for effect in grouped.filter(group__in=[id for _, id in level]):
            if cause := above.get((effect.site_id, effect.group)):
                found[cause].append(effect)
                if effect.code in COMMON_CAUSES:
                    top[effect.site_id, effect.id] = cause
    return found


def with_repeats(alarms: list[Alarm]) -> list[Alarm]:
    """The alarms, each with `repeats`: its topic's alarms in 30 days, outside maintenance."""
    counts = execute(
        """
        SELECT (
            SELECT count(*) FROM diagnostics_alarm WHERE topic = asked.topic AND NOT excused
            AND raised_at BETWEEN asked.time - interval '30 days' AND asked.time
        ) FROM unnest(%s::bytea[], %s::timestamptz[]) AS asked (topic, time)
        """,
        [[alarm.topic for alarm in alarms], [alarm.raised_at for alarm in alarms]],
    )
    for alarm, (count,) in zip(alarms, counts, strict=True):
        alarm.repeats = count
    return alarms


def find_alarm(site: Site, id: str, now: datetime) -> Alarm | None:
    """The alarm with this id, if any.

    An id keeps working after late events have moved its alarm's start or joined two alarms, and
    after its element's name or its source's clock has been corrected.
    """
    try:
        topic, second = parse_alarm_id(site, id)
    except ValueError:
        return None
    alarms = alarms_at([site], now)
    earlier = alarms.filter(topic=topic, raised_at__lt=second + timedelta(seconds=1))
    alarm = earlier.order_by("-raised_at").first()
    if alarm and alarm.raised_at >= second:
        return alarm
    if alarm is None and (joined := present_topic(site, topic)) != topic:
        return find_alarm(site, alarm_id(joined, second), now)
    history = history_of(site)
    if history.overlaid and (moved := successor(history, alarms, topic, second)):
        return moved
    return alarm if alarm and (alarm.cleared_at is None or alarm.cleared_at >= second) else None


def _begun(now: datetime) -> QuerySet[Alarm]:
    return Alarm.objects.filter(raised_at__lte=now)


def _outlasts(now: datetime) -> Q:
    return Q(outlasted_at__isnull=False, outlasted_at__lte=now) & _active(now)


def _state(now: datetime) -> Case:
    active = _active(now)
    maintained = Window.objects.filter(
        Q(element="") | Q(element=OuterRef("element")),
        site=OuterRef("site"),
        start__lte=now,
        end__gt=now,
    )
    may_be_hidden = ~Q(severity=Severity.CRITICAL) & ~SAFETY_FINDING
    return Case(
        When(~active & ~_AWAITS_ACKNOWLEDGEMENT, then=Value(AlarmState.CLOSED)),
        When(shelved_until__gt=now, then=Value(AlarmState.SHELVED)),
        When(~active, then=Value(AlarmState.RETURNED)),
        When(may_be_hidden & Exists(maintained), then=Value(AlarmState.SUPPRESSED)),
        When(acknowledged_at=None, then=Value(AlarmState.UNACKNOWLEDGED)),
        default=Value(AlarmState.ACKNOWLEDGED),
    )


def _active(now: datetime) -> Q:
    return Q(returned_at=None) | Q(returned_at__gt=now)
