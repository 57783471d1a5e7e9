"""Runs the safety monitor on every site that has a layout, and raises its findings as alarms."""

from collections.abc import Sequence
from datetime import datetime

from diagnostics.alarms.findings import forget_findings
from diagnostics.inference import verdicts
from diagnostics.inference.models import Suspicion
from diagnostics.inference.projector import InferenceProjector
from diagnostics.inference.settings import settings_of
from diagnostics.models import Origin
from diagnostics.passes import BEGINNING, Pass, PassProjector
from diagnostics.safety.audit import AUDITED_TYPES, Audit, AuditFinding, AuditRow
from diagnostics.safety.models import AuditSnapshot, UnjudgedSpan
from history.corrections import Corrections
from history.events import History, derived_history_of
from journal.models import Site
from journal.times import LATEST, from_ms


class SafetyProjector(PassProjector):
    name = "safety"
    version = 2
    # What it finds is held against what inference has found, and then becomes an alarm.
    after = ("alarms", "inference")
    types = AUDITED_TYPES
    backlog, snapshots = UnjudgedSpan, AuditSnapshot

    def begin(self, history: History, saved: bytes | None, through: datetime) -> Pass:
        return _AuditPass(history, Audit(history, saved, through))

    def forget(self, site: Site) -> None:
        verdicts.replace_suspicions(site, Origin.SAFETY, [], BEGINNING, LATEST)

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        super().reconsider(site, before, after)
        for start, end in Audit.differing_locks(before, after):
            self.mark(site, start, start, end)

    def reset(self, site: Site) -> None:
        super().reset(site)
        forget_findings(site, self.name)

    def advance(self, site: Site, now: datetime) -> bool:
        has_more = super().advance(site, now)
        # Half-way through a correction, one pass may have found what the other has yet to explain.
        is_behind = InferenceProjector.due(site, now) and settings_of(derived_history_of(site)).on
        if not (has_more or is_behind):
            verdicts.publish(site)
        return has_more


class _AuditPass(Pass):
    def __init__(self, history: History, audit: Audit) -> None:
        self._history, self._audit = history, audit
        self._since = audit.undecided_from
        self._found: list[AuditFinding] = []

    def rows_through(self, end: datetime, most: int) -> list[AuditRow]:
        return self._audit.rows_through(end, most)

    def take(self, rows: Sequence[AuditRow]) -> None:
        self._found += self._audit.judge(rows)

    def save(self) -> bytes:
        return self._audit.save()

    def store(self, end: datetime) -> None:
        self._store(self._audit.undecided_from)

    def store_last(self, now: datetime, last: datetime) -> bool:
        self._found += self._audit.conclude(now)
        self._store(LATEST)
        return last >= self._audit.undecided_from and self._audit.layout is not None

    def _store(self, until: datetime) -> None:
        name_of = self._history.corrections.name_of
        suspicions = [
            Suspicion(
                element=name_of(hazard.element),
                code=hazard.code,
                raised_at=from_ms(at_ms),
                cleared_at=from_ms(at_ms),
                settled_at=from_ms(at_ms),
                position=position,
                text=hazard.text,
                details={"other": name_of(hazard.other)},
                sources=sources,
            )
            for (at_ms, position, hazard), sources in self._found
        ]
        site = self._history.site
        verdicts.replace_suspicions(site, Origin.SAFETY, suspicions, self._since, until)
