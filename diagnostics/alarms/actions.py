"""What people do about alarms. Each action is an event, and raises InputError if it cannot be."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import chain

from django.utils.translation import gettext as _

from diagnostics.alarms.anchors import action_data
from diagnostics.alarms.queries import effects_under
from diagnostics.models import Action, ActionKind, Alarm, Origin, Severity
from diagnostics.models.occurrences import is_equipment_fault
from diagnostics.recording import checked_text, record_all
from journal import times
from journal.errors import InputError
from journal.models import Site

LONGEST_SHELF = timedelta(days=30)


def acknowledge(
    site: Site,
    alarms: Iterable[Alarm],
    *,
    actor: str,
    note: str = "",
    effects: Iterable[Alarm] | None = None,
) -> int:
    """Acknowledge alarms. Returns how many were still waiting.

    `effects` are those that were shown under them. Without it, all that are under them now.
    """
    now, note = times.now(), checked_text(note)
    waiting = {alarm.id: alarm for alarm in alarms if alarm.acknowledged_at is None}
    if effects is None:
        effects = chain(*effects_under(list(waiting.values()), now).values())
    covered = [each for each in effects if each.acknowledged_at is None and each.id not in waiting]
    # An effect that is over can outlast nothing more.
    over = [each for each in covered if each.outlasted_at and not each.is_active(now)]
    own = [*waiting.values(), *over]
    ended = {each.id for each in over}
    standing = [each for each in covered if each.id not in ended]
    data = action_data(site, own, note=note)
    data += action_data(site, standing, note=note, with_cause=True)
    entries = [(each.element, said) for each, said in zip(own + standing, data, strict=True)]
    record_all(site, ActionKind.ACKNOWLEDGED.value, entries, actor)
    return len(entries)


def shelve(site: Site, alarm: Alarm, until: datetime, *, actor: str, note: str) -> None:
    if alarm.severity == Severity.CRITICAL:
        raise InputError(_("A critical alarm cannot be shelved."))
    if not alarm.can_be_shelved:
        raise InputError(_("Too short a warning cannot be shelved."))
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
    return not is_equipment_fault(alarm.origin, alarm.code) or not alarm.is_active(now)


def dismiss(site: Site, alarm: Alarm, *, actor: str, reason: str, note: str = "") -> None:
    """Say that an inferred fault was none. That closes its alarm, and takes its down time back."""
    if not can_dismiss(alarm):
        raise InputError(_("Only an inferred fault that still counts can be dismissed."))
    reason = checked_text(reason, missing=_("Say why it was no fault."))
    _record(site, ActionKind.DISMISSED, [alarm], actor, cause=reason, note=checked_text(note))


def can_dismiss(alarm: Alarm) -> bool:
    if alarm.origin != Origin.INFERRED or not is_equipment_fault(alarm.origin, alarm.code):
        return False
    last = alarm.last_raised_at, alarm.cleared_at or times.LATEST
    own = Action.objects.filter(topic=alarm.topic, raised_at__range=last)
    return not own.filter(kind=ActionKind.DISMISSED).exists()


def _record(site: Site, kind: ActionKind, alarms: list[Alarm], actor: str, **extra: str) -> None:
    elements = [alarm.element for alarm in alarms]
    entries = list(zip(elements, action_data(site, alarms, **extra), strict=True))
    record_all(site, kind.value, entries, actor)
