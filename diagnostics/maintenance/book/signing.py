"""Drafts a fault record from the journal, and signs it. A correction is its next revision."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from django.db.models import Min, Q
from django.utils.translation import gettext as _
from msgspec.structs import replace

from diagnostics.alarms import actions
from diagnostics.alarms.queries import alarms_at, find_alarm
from diagnostics.maintenance import words
from diagnostics.maintenance.assets.register import asset_at, fit_part
from diagnostics.maintenance.entries import Batch, check_past, sign
from diagnostics.maintenance.events import FAULT_RECORDED, AssetData, FaultData, Trouble
from diagnostics.maintenance.models import Asset, FaultRecord
from diagnostics.maintenance.projector import TELEPHONED
from diagnostics.maintenance.troubles import covers_of, troubles_of
from diagnostics.models import Action, ActionKind, Alarm, Occurrence, Origin, Severity
from diagnostics.recording import checked_text
from diagnostics.trains.queries import LONGEST_COUNTED, passages, trains_held_by_any
from history.events import history_of
from journal import times
from journal.errors import InputError
from journal.models import Site

_NEAR = timedelta(hours=1)
_MOST_NEIGHBOURS = 60
# Either means that somebody is at the cabinet.
_SIGNS_OF_ATTENDANCE = ("door_open", "local_panel_on")


def neighbours(site: Site, start: datetime, first: Alarm | None = None) -> list[Alarm]:
    """The alarms without a record that began about then, and so may be one fault with it."""
    near = Q(raised_at__range=(start - _NEAR, start + _NEAR))
    if first:
        near |= Q(group__in=[first.id, first.group or first.id]) | Q(id=first.group)
    alarms = alarms_at([site], times.now()).filter(near)
    alarms = alarms.exclude(origin=Origin.SYSTEM).exclude(code=TELEPHONED)
    nearest = sorted(alarms[:1_000], key=lambda each: (abs(each.raised_at - start), each.id))
    return [
        each
        for each in nearest[:_MOST_NEIGHBOURS]
        if each != first and not covers_of(each, FAULT_RECORDED).exists()
    ]


def belongs_with(alarm: Alarm, first: Alarm) -> bool:
    """Whether it has the first one's common cause, or began on its element while that stood."""
    if (alarm.group and alarm.group in (first.id, first.group)) or alarm.id == first.group:
        return True
    is_during = first.raised_at <= alarm.raised_at <= (first.cleared_at or times.LATEST)
    return is_during and alarm.element == first.element and alarm.code not in _SIGNS_OF_ATTENDANCE


def draft(site: Site, alarms: Sequence[Alarm]) -> FaultData:
    """A record of some alarms, filled in as far as the journal knows."""
    start = min(each.raised_at for each in alarms)
    ends = [each.cleared_at for each in alarms if each.cleared_at]
    end = max(ends) if len(ends) == len(alarms) else None
    return FaultData(
        troubles=troubles_of(site, alarms),
        reported_at=start,
        attended_at=_attended_at(site, alarms, start, end or times.now()),
        restored_at=end,
        trains_held=_trains_held(site, alarms, start, end or times.now()),
    )


def _trains_held(site: Site, alarms: Sequence[Alarm], start: datetime, end: datetime) -> int | None:
    """None where the journal followed no train then, and so cannot tell."""
    faults = [each for each in alarms if each.severity in (Severity.FAULT, Severity.CRITICAL)]
    if not faults or end - start > LONGEST_COUNTED or not passages(site, start, end).exists():
        return None
    outages = [(each.element, each.raised_at, each.cleared_at or end) for each in faults]
    return trains_held_by_any(site, outages).trains


def _attended_at(
    site: Site, alarms: Sequence[Alarm], start: datetime, end: datetime
) -> datetime | None:
    """When a cabinet was opened, or else the first note. An alarm is acknowledged from afar."""
    opened = Occurrence.objects.filter(
        site=site,
        element__in=[each.element for each in alarms],
        code__in=_SIGNS_OF_ATTENDANCE,
        raised_at__gt=start,
        raised_at__lte=end,
    )
    noted = Action.objects.filter(
        topic__in=[each.topic for each in alarms], kind=ActionKind.NOTED, time__range=(start, end)
    )
    at: datetime | None = opened.aggregate(at=Min("raised_at"))["at"]
    return at or noted.aggregate(at=Min("time"))["at"]


def sign_record(
    site: Site,
    record: FaultData,
    *,
    actor: str,
    revises: FaultRecord | None = None,
    new_serial: str = "",
    seen: Iterable[str] = (),
) -> int:
    """Sign a record, or the next revision of one, and return its number.

    A replaced part goes into the register. Of its alarms, those whose tickets are among `seen` are
    closed or, if they still stand, acknowledged.
    """
    record = replace(
        record, troubles=[_settled(site, each, record, revises) for each in record.troubles]
    )
    _check(record, revises)
    element = _name_now(site, record.troubles[0])

    def fill(batch: Batch) -> int:
        number = revises.number if revises else batch.take_number(FAULT_RECORDED)
        signed = _with_parts(batch, element, replace(record, number=number), revises, new_serial)
        if revises:
            batch.revise(revises, signed, element)
        else:
            batch.add(element, replace(signed, revision=1))
        return number

    number = sign(site, actor, fill)
    if not record.cancelled:
        _answer_alarms(site, record, number, actor, set(seen))
    return number


def _name_now(site: Site, trouble: Trouble) -> str:
    return history_of(site).corrections.name_of(trouble.recorded_element or trouble.element)


def _settled(
    site: Site, trouble: Trouble, record: FaultData, revises: FaultRecord | None
) -> Trouble:
    """A telephoned trouble has the record's times. One that was still going on may have ended."""
    if not trouble.code:
        return replace(trouble, start=record.reported_at, end=record.restored_at)
    if trouble.end or not revises or trouble not in revises.facts.troubles:
        return trouble
    alarm = find_alarm(site, trouble.alarm, times.now())
    return troubles_of(site, [alarm])[0] if alarm else replace(trouble, end=revises.time)


def _check(record: FaultData, revises: FaultRecord | None) -> None:
    if not record.troubles:
        raise InputError(_("Name at least one element."))
    reported, attended, restored = record.reported_at, record.attended_at, record.restored_at
    # The journal's own times stand, even where its logger's clock is ahead.
    known = {time for each in record.troubles if each.code for time in (each.start, each.end)}
    check_past([each for each in (reported, attended, restored) if each not in known])
    if restored and restored < reported:
        raise InputError(_("It cannot have been restored before it was reported."))
    # A time is typed to the minute.
    if attended and attended < reported - timedelta(minutes=1):
        raise InputError(_("It cannot have been attended before it was reported."))
    if record.no_fault_found and record.cause:
        raise InputError(_("Give a cause, or say that no fault was found, but not both."))
    if record.disputed and not record.party:
        raise InputError(_("Name the party that disputes it."))
    # Finishing a record needs no reason. Changing what it found, or cancelling it, does.
    if revises and (record.cancelled or revises.facts.cause or revises.facts.no_fault_found):
        checked_text(record.reason, missing=_("Say why the record is corrected."))


def _with_parts(
    batch: Batch, element: str, record: FaultData, revises: FaultRecord | None, serial: str
) -> FaultData:
    """The record with the part that failed, and with the one that was fitted in its place."""
    was = revises.facts if revises else None
    if was and (was.fitted_asset or record.cancelled):
        kept = {"fitted_asset": was.fitted_asset, "equipment_type": was.equipment_type}
        return replace(record, failed_asset=was.failed_asset, **kept)
    own = asset_at(batch.site, element, record.part, record.reported_at)
    failed = own or asset_at(batch.site, element, "", record.reported_at)
    record = replace(
        record,
        failed_asset=failed.number if failed else None,
        equipment_type=failed.equipment_type if failed else "",
    )
    if not element or not (serial or (record.part and record.remedy == words.REPLACED)):
        return record
    in_place = asset_at(batch.site, element, record.part, times.LATEST)
    if in_place and in_place != own:
        # The register has been told already.
        later = Asset.standing(site=batch.site, data__replaces=own.number if own else 0)
        return replace(record, fitted_asset=(later.first() or in_place).number)
    like = in_place.facts if in_place else AssetData(part=record.part)
    new = AssetData(part=like.part, make=like.make, type=like.type, place=like.place)
    new = replace(new, serial=serial, record=record.number)
    fitted = fit_part(
        batch, element, new, in_place, min(record.restored_at or batch.now, batch.now)
    )
    return replace(record, fitted_asset=fitted)


def _answer_alarms(site: Site, record: FaultData, number: int, actor: str, seen: set[str]) -> None:
    now = times.now()
    found = [find_alarm(site, each.alarm, now) for each in record.troubles if each.alarm]
    alarms = [each for each in found if each and each.ticket in seen]
    # The person who enters a telephoned fault knows of it. Until it is over, others should too.
    alarms += alarms_at([site], now).filter(
        code=TELEPHONED, ref=f"fault book {number}", cleared_at__isnull=False
    )
    finding = words.finding(record.part, record.cause, record.remedy, record.no_fault_found)
    is_explained = bool(record.cause or record.no_fault_found)
    for alarm in alarms:
        if (
            is_explained
            and actions.can_close(alarm, now)
            and (alarm.cleared_at or record.restored_at)
        ):
            if alarm.cause != finding or alarm.awaits_acknowledgement:
                actions.close(site, alarm, actor=actor, cause=finding)
        else:
            actions.acknowledge(site, [alarm], actor=actor, effects=[])
