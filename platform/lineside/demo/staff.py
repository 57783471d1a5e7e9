"""What maintainers and their manager would have entered during the demo's history."""

import random
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import msgspec
from django.core.files.uploadedfile import SimpleUploadedFile
from msgspec.structs import replace

from diagnostics.alarms.anchors import action_data
from diagnostics.alarms.queries import alarms_at
from diagnostics.maintenance import events, words
from diagnostics.maintenance.assets.register import fit_part
from diagnostics.maintenance.book.signing import draft, sign_record
from diagnostics.maintenance.entries import Batch, today
from diagnostics.maintenance.files import attach
from diagnostics.maintenance.models import Asset, FaultRecord
from diagnostics.maintenance.periodic.examples import example_plans
from diagnostics.maintenance.troubles import troubles_of
from diagnostics.maintenance.work import shifts
from diagnostics.models import ActionKind, Alarm, Origin, Severity
from diagnostics.models.occurrences import is_equipment_fault, is_safety_finding
from history.deriving import catch_up
from history.events import history_of
from journal import times
from journal.append import append
from journal.audit import desk_event
from journal.events import NewEvent
from journal.models import Site
from lineside.demo.findings import FINDINGS, NO_FAULT_FOUND, PARTS, THEFT
from lineside.demo.history import MAINTAINER, last_month
from reports.issuing.sign_off import sign_off
from reports.models import Report
from reports.schedule import issue_due

_MANAGER = "demo manager"
_MINUTE, _DAY = timedelta(minutes=1), timedelta(days=1)
_TOGETHER = timedelta(minutes=2)


def write_up(site: Site) -> None:
    """Enter the register, fault book, tests, jobs and handover. The last day is the user's."""
    work = _WriteUp(site)
    work.register()
    work.fault_book()
    work.tests()
    work.jobs()
    append(site, sorted(work.batch.events, key=lambda each: each.time))
    catch_up(site)
    _acknowledge_old_alarms(site)
    if asset := Asset.standing(site=site).order_by("number").first():
        sheet = SimpleUploadedFile("data-sheet.txt", b"An invented part, for the demo.\n")
        attach(asset, [sheet], actor=MAINTAINER)
    hours = work.now - timedelta(hours=12), work.now
    shifts.sign_for_shift(site, *hours, shifts.shift_lines(site, *hours), actor=MAINTAINER, note="")


def sign_off_last_month(site: Site) -> None:
    """Sign it off. A party that disputed the theft then gives in, which changes signed figures."""
    own = Report.objects.filter(site=site, kind="month", superseded=False, signed_at=None)
    if not (report := own.filter(first_day=last_month(today(site))).first()):
        return
    sign_off(report, actor=_MANAGER)
    if record := FaultRecord.standing(site=site, data__cause=THEFT.cause).first():
        agreed = replace(record.facts, disputed=False, reason="Their insurer has accepted it")
        sign_record(site, agreed, actor=MAINTAINER, revises=record)
        issue_due(site)


class _WriteUp:
    """Collects one site's entries, each dated when it would have been signed."""

    def __init__(self, site: Site) -> None:
        self.site, self.batch, self.now = site, Batch(site, MAINTAINER), times.now()
        self._chance = random.Random(site.code)
        self._start: datetime = history_of(site).events().earliest("time").time
        self._kinds = dict(site.elements.order_by("name").values_list("name", "kind"))
        # What is fitted at the time in hand, by element and part.
        self._fitted: dict[tuple[str, str], Asset] = {}

    def register(self) -> None:
        self.batch.now = self._start
        for name, kind in self._kinds.items():
            for part, types in PARTS.get(kind, {}).items():
                installed = self._start.date() - _DAY * self._chance.randint(30, 1_500)
                asset = events.AssetData(
                    part=part,
                    make="Example",
                    type=self._chance.choice(types),
                    serial=self._serial(),
                    supplier="Example Signals",
                    installed=installed,
                    warranty_until=installed + 3 * 365 * _DAY,
                )
                self._note_fitted(name, asset, self.batch.new(name, asset))

    def fault_book(self) -> None:
        over = alarms_at([self.site], self.now).filter(cleared_at__lt=self.now - _DAY)
        alarms = list(over.exclude(origin=Origin.SYSTEM).order_by("raised_at", "id"))
        dangers = [
            e for e in alarms if is_safety_finding(e.origin, e.code) or e.severity == "critical"
        ]
        for alarm in dangers:
            self._close([alarm], alarm.raised_at + timedelta(hours=6), "Investigated")
        faults = [e for e in alarms if is_equipment_fault(e.origin, e.code) and e not in dangers]
        records = [(own[0].raised_at, own) for own in _incidents(faults) if own[0].code in FINDINGS]
        telephoned_at = self._start + timedelta(days=7, hours=15)
        if self.site.code == "vrba" and telephoned_at < self.now - _DAY:
            records.append((telephoned_at, []))
        for time, own in sorted(records, key=lambda each: each[0]):
            if own:
                self._record(own)
            else:
                self._telephoned(time)

    def _record(self, alarms: Sequence[Alarm]) -> None:
        first, drafted = alarms[0], draft(self.site, alarms)
        is_theft = first.code != "power_cut" and len({each.element for each in alarms}) > 3
        found = THEFT if is_theft else self._chance.choice(FINDINGS[first.code])
        start, end = drafted.reported_at, drafted.restored_at or drafted.reported_at
        self.batch.now = end + timedelta(minutes=self._chance.randint(5, 25))
        call_out = (end - start) * self._chance.uniform(0.4, 0.7) // _MINUTE * _MINUTE
        failed = self._fitted.get((first.element, found.part))
        record = replace(
            drafted,
            number=self.batch.take_number(events.FAULT_RECORDED),
            revision=1,
            attended_at=start + call_out if call_out else None,
            **found._asdict(),
            no_fault_found=found == NO_FAULT_FOUND,
            disputed=is_theft or found.party == "Permanent way",
            failed_asset=failed.number if failed else None,
            equipment_type=failed.equipment_type if failed else "",
        )
        if failed and found.remedy == words.REPLACED:
            new = replace(failed.facts, serial=self._serial(), record=record.number)
            new = replace(new, warranty_until=end.date() + 3 * 365 * _DAY)
            number = fit_part(self.batch, first.element, new, failed, end)
            fitted = msgspec.convert(self.batch.events[-1].data, events.AssetData)
            self._note_fitted(first.element, fitted, number)
            record = replace(record, fitted_asset=number)
        self.batch.add(first.element, record)
        cause = words.finding(record.part, record.cause, record.remedy, record.no_fault_found)
        self._close(alarms, self.batch.now, cause)

    def _telephoned(self, time: datetime) -> None:
        name = next(name for name, kind in self._kinds.items() if kind == "crossing")
        self.batch.now = time + timedelta(minutes=70)
        record = events.FaultData(
            troubles=[events.Trouble(name, time, time + timedelta(minutes=55))],
            reported_at=time,
            attended_at=time + timedelta(minutes=35),
            restored_at=time + timedelta(minutes=55),
            reported_by="A road user",
            symptom="A lorry has turned a road signal away from the road",
            cause="Damage by others",
            remedy="Adjusted",
            wrong_side=True,
            party="Third party",
        )
        self.batch.new(name, record)

    def tests(self) -> None:
        """Each is done about on time, but for one that is overdue and one that has just failed."""
        first_due = self._start.astimezone(self.site.zone).date() + 10 * _DAY
        for plan in example_plans(first_due):
            if not (names := [name for name, kind in self._kinds.items() if kind == plan.kind]):
                continue
            self.batch.add("", plan, self._start)
            for name in names[: -1 if plan.kind == "point" else None]:
                time = self._start + timedelta(days=self._chance.randint(1, 9), hours=10)
                while time < self.now - _DAY:
                    self.batch.add(name, self._result(plan), time)
                    time += _DAY * (27 if plan.every == "P1M" else 170)
            if plan.kind == "crossing" and len(names) > 1 and self._start < self.now - _DAY:
                steps = [events.Check(text, bool(at)) for at, text in enumerate(plan.checklist)]
                failed = replace(self._result(plan), result="fail", checklist=steps)
                self.batch.add(
                    names[0], replace(failed, note="One bell is silent"), self.now - _DAY
                )

    def _result(self, plan: events.PlanData) -> events.ResultData:
        return events.ResultData(
            task=plan.task,
            result="pass",
            checklist=[events.Check(text, True) for text in plan.checklist],
            measurements=[
                replace(each, value=round((each.high or 0) * self._chance.uniform(0.9, 0.97), 1))
                for each in plan.measurements
            ],
        )

    def jobs(self) -> None:
        """A job for an early warning, and a temporary repair with the job that is to end it."""
        self.batch.now = max(self._start, self.now - timedelta(hours=20))
        warnings = alarms_at([self.site], self.now).filter(severity=Severity.WARNING)
        for alarm in warnings.filter(cleared_at=None, raised_at__lt=self.batch.now)[:1]:
            job = events.JobData(
                title=str(alarm)[:200],
                due=today(self.site) + 3 * _DAY,
                severity=alarm.severity,
                trouble=troubles_of(self.site, [alarm])[0],
            )
            self.batch.new(alarm.element, job)
        for name in [name for name, kind in self._kinds.items() if kind == "point"][-1:]:
            note = "Cable jointed above ground"
            repair = events.RestrictionData(
                state="temporary_repair", since=self.batch.now, note=note, imposed_by=MAINTAINER
            )
            self.batch.new(name, repair)
            title = f"Point {name}: lay a new cable"
            self.batch.new(name, events.JobData(title=title, due=today(self.site) + 6 * _DAY))

    def _close(self, alarms: Sequence[Alarm], time: datetime, cause: str) -> None:
        acknowledged = _acknowledgements(self.site, alarms, self._chance)
        self.batch.events += acknowledged
        time = max(time, *(each.time for each in acknowledged))
        self.batch.events += [
            desk_event(ActionKind.CLOSED.value, data, time, MAINTAINER, alarm.element or None)
            for alarm, data in zip(alarms, action_data(self.site, alarms, cause=cause), strict=True)
        ]

    def _note_fitted(self, element: str, facts: events.AssetData, number: int) -> None:
        data = msgspec.to_builtins(facts)
        asset = Asset(site=self.site, element=element, number=number, revision=1, data=data)
        self._fitted[element, facts.part] = asset

    def _serial(self) -> str:
        return str(self._chance.randint(100_000, 999_999))


def _incidents(alarms: Sequence[Alarm]) -> Iterator[list[Alarm]]:
    """The alarms in runs that began together, or on one element while the first still stood."""
    left = list(alarms)
    while left:
        first = left[0]
        own = [
            each
            for each in left
            if each.raised_at <= first.raised_at + _TOGETHER
            or (
                each.element == first.element
                and each.raised_at < (first.cleared_at or times.LATEST)
            )
        ]
        left = [each for each in left if each not in own]
        yield own


def _acknowledge_old_alarms(site: Site) -> None:
    now = times.now()
    old = alarms_at([site], now).filter(returned_at__lt=now - _DAY, acknowledged_at=None)
    alarms = list(old.order_by("raised_at", "id"))
    append(site, _acknowledgements(site, alarms, random.Random(site.code)))
    catch_up(site)


def _acknowledgements(site: Site, alarms: Sequence[Alarm], chance: random.Random) -> list[NewEvent]:
    return [
        desk_event(
            ActionKind.ACKNOWLEDGED.value,
            data,
            max(alarm.annunciated_at, alarm.last_raised_at)
            + timedelta(seconds=chance.randint(20, 600)),
            MAINTAINER,
            alarm.element or None,
        )
        for alarm, data in zip(alarms, action_data(site, alarms), strict=True)
    ]
