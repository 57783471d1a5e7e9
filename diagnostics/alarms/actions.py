"""What people do about alarms. Each action is an event, and raises InputError if it cannot be."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from diagnostics.alarms.anchors import action_data
from diagnostics.models import ActionKind, Alarm, Origin, Severity
from diagnostics.recording import checked_text, record_all
from journal import times
from journal.errors import InputError
from journal.models import Site

LONGEST_SHELF = timedelta(days=30)


def acknowledge(site: Site, alarms: Iterable[Alarm], *, actor: str, note: str = "") -> int:
    """Acknowledge alarms and those grouped under them. Returns how many were still waiting."""
    chosen = {alarm.id: alarm for alarm in alarms}
    causes = list(chosen)
    while effects := Alarm.objects.filter(site=site, group__in=causes).exclude(group=""):
        causes = [alarm.id for alarm in effects if alarm.id not in chosen]
        chosen = {alarm.id: alarm for alarm in effects} | chosen
    waiting = [alarm for alarm in chosen.values() if alarm.acknowledged_at is None]
    _record(site, ActionKind.ACKNOWLEDGED, waiting, actor, note=checked_text(note))
    return len(waiting)


def shelve(site: Site, alarm: Alarm, until: datetime, *, actor: str, note: str) -> None:
    if alarm.severity == Severity.CRITICAL:
        raise InputError(_("A critical alarm cannot be shelved."))
    if not timedelta(0) < until - times.now() <= LONGEST_SHELF:
        raise InputError(
            _("An alarm can be shelved until a time within the next %(days)d days.")
            % {"days": LONGEST_SHELF.days}
        )
    note = checked_text(note, missing=_("Say why the alarm is shelved."))
    _record(site, ActionKind.SHELVED, [alarm], actor, note=note, until=times.format_instant(until))


def unshelve(site: Site, alarm: Alarm, *, actor: str) -> None:
    if alarm.shelved_until and alarm.shelved_until > times.now():
        until = times.format_instant(alarm.shelved_until)
        _record(site, ActionKind.UNSHELVED, [alarm], actor, until=until)


def add_note(site: Site, alarm: Alarm, *, actor: str, note: str) -> None:
    note = checked_text(note, missing=_("The note is empty."))
    _record(site, ActionKind.NOTED, [alarm], actor, note=note)


def close(site: Site, alarm: Alarm, *, actor: str, cause: str, note: str = "") -> None:
    """Record the cause, which also acknowledges the alarm."""
    if not can_close(alarm, times.now()):
        raise InputError(
            _("The equipment still reports this fault. Close it once it has cleared, or shelve it.")
        )
    cause = checked_text(cause, missing=_("Give the cause."))
    _record(site, ActionKind.CLOSED, [alarm], actor, cause=cause, note=checked_text(note))


def can_close(alarm: Alarm, now: datetime) -> bool:
    return alarm.origin != Origin.FAULT or not alarm.is_active(now)


def _record(site: Site, kind: ActionKind, alarms: list[Alarm], actor: str, **extra: str) -> None:
    elements = [alarm.element for alarm in alarms]
    entries = list(zip(elements, action_data(site, alarms, **extra), strict=True))
    record_all(site, kind.value, entries, actor)
