"""Turns a server's alarms into faults. It has no socket and no clock."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from asyncua.ua.object_ids import ObjectIds

from journal import times
from journal.validation import MAX_NAME_LENGTH
from loggers.collecting.observations import FaultKey, Observation
from loggers.collecting.quality import VALUE_UNKNOWN
from loggers.opcua.config import Alarms
from loggers.opcua.notifications import ServerEvent


class AlarmObserver:
    def __init__(self, rules: Alarms, open_faults: Iterable[FaultKey], began_s: float) -> None:
        self._rules = rules
        self._began_s = began_s
        # The severity of each open fault. That of an earlier run's is not known.
        self._open = {key: "" for key in open_faults if key.code != VALUE_UNKNOWN}
        # While the server lists its standing alarms: the open faults that it has not named yet.
        self._unlisted: set[FaultKey] | None = None

    def see(self, event: ServerEvent) -> Iterator[Observation]:
        if event.type == ObjectIds.RefreshStartEventType:
            self._unlisted = set(self._open)
        elif event.type == ObjectIds.RefreshEndEventType:
            for key in sorted(self._unlisted or (), key=str):
                del self._open[key]
                yield key.cleared(event.time_s)
            self._unlisted = None
        elif event.is_alarm:
            if not event.is_branch:
                yield from self._alarm(event)
        elif event.type in (None, ObjectIds.BaseEventType) and self._unlisted is None:
            # The other standard types are the server's own housekeeping.
            data = {"code": self._code(event, "event"), "text": event.message}
            yield Observation(event.time_s, "log.noted", self._element(event), data)

    def _alarm(self, event: ServerEvent) -> Iterator[Observation]:
        ref = (event.condition_id or event.condition or "alarm")[-MAX_NAME_LENGTH:]
        key = FaultKey(self._element(event), self._code(event, "alarm"), ref)
        at_s = event.time_s
        if self._unlisted is not None:
            self._unlisted.discard(key)
            # An event from before the start would make the time since then count as observed.
            at_s = max(event.since_s, self._began_s)
        was = self._open.get(key)
        if event.is_active is False and was is not None:
            del self._open[key]
            yield key.cleared(at_s)
        elif event.is_active:
            severity = "fault" if event.severity >= self._rules.fault_from else "disturbance"
            if severity != was:
                self._open[key] = severity
                data = {"severity": severity, "text": event.message}
                if was is None and event.since_s < at_s - 1:
                    data["since"] = times.format_instant(datetime.fromtimestamp(event.since_s, UTC))
                yield key.raised(at_s, **data)

    def _element(self, event: ServerEvent) -> str | None:
        return self._rules.elements.get(event.source, event.source[:MAX_NAME_LENGTH]) or None

    def _code(self, event: ServerEvent, otherwise: str) -> str:
        name = event.condition
        return self._rules.codes.get(name, name[:MAX_NAME_LENGTH]) or otherwise
