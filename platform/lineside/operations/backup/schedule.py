"""When a nightly backup is due, and the alarms about them. All is read from the journal."""

from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.db.models import QuerySet

from history.events import recorded_events
from history.models import HistoryEvent
from journal import audit, times
from journal.events import DESK_SOURCE
from journal.expressions import DataText
from journal.locks import try_lock
from journal.sites import system_site
from lineside.operations.backup.destination import OFF
from lineside.operations.backup.nightly import Outcome, make_backup

FAILED, OVERDUE = "backup_failed", "backup_overdue"
STARTED, STORED = "journal.backup_started", "journal.backup_stored"

_RETRY_PAUSE = timedelta(hours=1)
# A day, and time for a large backup and some more tries.
_OVERDUE_AFTER = timedelta(hours=30)


def is_scheduled() -> bool:
    return settings.LINESIDE_BACKUP_TO not in ("", OFF)


def attend() -> None:
    # Before the lock, so that a backup that hangs is noticed too.
    _watch(times.now())
    if is_scheduled():
        with try_lock("backup") as alone:
            if alone and _is_due(times.now()):
                _back_up()


def back_up_now() -> Outcome:
    with try_lock("backup") as alone:
        return _back_up() if alone else Outcome("", "another backup is being made")


def last_stored_at(now: datetime) -> datetime | None:
    return _times_of(STORED, now).last()


def _back_up() -> Outcome:
    audit.record(system_site(), STARTED, {})
    outcome = make_backup()
    if outcome.file:
        audit.record(system_site(), STORED, outcome._asdict())
        _set_fault(OVERDUE, "")
    _set_fault(FAILED, outcome.problem)
    return outcome


def _is_due(now: datetime) -> bool:
    hour = timedelta(hours=settings.LINESIDE_BACKUP_HOUR)
    due_since = times.midnight(UTC, (now - hour).date()) + hour
    is_stored = (last_stored_at(now) or times.EARLIEST) >= due_since
    return not is_stored and not _times_of(STARTED, now).filter(time__gt=now - _RETRY_PAUSE)


def _watch(now: datetime) -> None:
    """A setting that was lost must not end backups quietly, so only `off` ends the watch."""
    if settings.LINESIDE_BACKUP_TO == OFF:
        _set_fault(FAILED, "")
        _set_fault(OVERDUE, "")
        return
    since = last_stored_at(now) or _times_of(STARTED, now).first()
    if since and now - since > _OVERDUE_AFTER:
        why = "" if is_scheduled() else ": LINESIDE_BACKUP_TO is no longer set"
        _set_fault(OVERDUE, f"no backup has been stored since {since:%Y-%m-%d %H:%M} UTC{why}")


def _own_events() -> QuerySet[HistoryEvent]:
    return recorded_events(system_site()).filter(source=DESK_SOURCE)


def _times_of(type: str, now: datetime) -> "QuerySet[HistoryEvent, datetime]":
    """Not those of a clock that was ahead, which would put backups off."""
    events = _own_events().filter(type=type, time__lte=now)
    return events.order_by("time").values_list("time", flat=True)


def _set_fault(code: str, text: str) -> None:
    """Raise the fault, or with no text clear it, unless it is so already."""
    faults = _own_events().filter(type__in=["fault.raised", "fault.cleared"])
    latest = faults.alias(code=DataText("code")).filter(code=code).order_by("position").last()
    is_open = latest is not None and latest.type == "fault.raised"
    if text and not is_open:
        audit.record(
            system_site(), "fault.raised", {"code": code, "severity": "fault", "text": text}
        )
    elif is_open and not text:
        audit.record(system_site(), "fault.cleared", {"code": code})
