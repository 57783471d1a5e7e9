"""A site's corrections as people are shown them, and which of them bear on a period."""

from datetime import datetime
from typing import NamedTuple

import msgspec

from history.corrections import (
    ClockData,
    CorrectionData,
    ElementData,
    LayoutData,
    TimedData,
    read_data,
)
from history.events import History, recorded_events
from history.models import HistoryEvent
from history.timeline import Timeline
from history.wiring import CONTACT_CHANGED, contacts_of
from journal.events import UNDONE, WITHDRAWN, StoredEvent
from journal.times import EARLIEST, LATEST
from journal.withdrawals import is_withdrawn, withdrawal_in


class ListedCorrection(NamedTuple):
    event: StoredEvent
    # The event that undid it, if there is one.
    undoing: StoredEvent | None

    @property
    def reason(self) -> str:
        return str(self.event.data.get("reason") or "")


def listed_corrections(history: History) -> list[ListedCorrection]:
    """All of them, oldest first, with the events that undid some."""
    undone = history.corrections.undone
    return [ListedCorrection(each, undone.get(each.id)) for each in history.corrections.made]


def corrections_touching(
    history: History, start: datetime, end: datetime
) -> list[ListedCorrection]:
    """Those that bear, or once bore, on some time from `start` to `end`, both included."""
    every = listed_corrections(history)
    ids = {
        each.event.id
        for each in every
        if each.event.type != UNDONE and _touches(history, each.event, start, end)
    }
    return [
        each
        for each in every
        if each.event.id in ids
        or (each.event.type == UNDONE and str(each.event.data.get("correction")) in ids)
    ]


def _touches(history: History, event: StoredEvent, start: datetime, end: datetime) -> bool:
    if event.type == WITHDRAWN:
        return _withdraws_from(history, event, start, end)
    if not isinstance(data := _data_of(event), TimedData):
        return data is not None
    first, last = data.start or EARLIEST, data.end or LATEST
    if isinstance(data, ClockData):
        # Its period is in the source's own time. Events leave that, and come to lie elsewhere.
        lead = data.lead(min(max(start, first), last))
        if first - start <= end - start + lead and last - start > lead:
            return True
    elif isinstance(data, LayoutData) and data.start is None:
        earliest = history.corrections.layouts.at(EARLIEST)
        first = EARLIEST if earliest and earliest.event.id == event.id else event.time
    return first <= end and start < last


def _withdraws_from(history: History, notice: StoredEvent, start: datetime, end: datetime) -> bool:
    if (withdrawal := withdrawal_in(history.site, notice)) is None:
        return False
    source, first, last = withdrawal
    shown = {each for time in (start, end) for each in history.corrections.shown_at(source, time)}
    events = recorded_events(history.site).filter(source=source, position__range=(first, last))
    return events.filter(time__range=(min(start, *shown, end), max(start, *shown, end))).exists()


def corrections_behind(history: History, event: HistoryEvent) -> list[HistoryEvent]:
    """The standing corrections that withdraw an event, or give it its name, time or meaning."""
    corrections, recorded = history.corrections, event.recorded_time
    clock = corrections.clocks.get(event.source, Timeline()).at(recorded)
    wiring = corrections.wirings.at(event.time) if event.is_derived else None
    is_renamed = event.is_corrected and event.element != event.recorded_element

    def is_behind(made: StoredEvent) -> bool:
        if made.type == WITHDRAWN:
            withdrawal = withdrawal_in(history.site, made)
            return bool(withdrawal and is_withdrawn(event.source, event.position, [withdrawal]))
        data = _data_of(made)
        if isinstance(data, ElementData):
            return is_renamed and corrections.name_of(data.alias or "") == event.element
        return data is not None and data in (clock, wiring)

    standing = [each.event for each in listed_corrections(history) if not each.undoing]
    positions = [made.position for made in standing if is_behind(made)]
    return list(recorded_events(history.site).filter(position__in=positions).order_by("position"))


def contacts_behind(history: History, event: HistoryEvent) -> list[HistoryEvent]:
    """The last report of each contact from which the wiring derived an event."""
    output = history.corrections.outputs.get(event.part)
    definition = output.definitions.at(event.time) if output else None
    # The suffix is what leads to the index of states.
    reports = history.events().filter(type__endswith=".changed", type=CONTACT_CHANGED)
    earlier = reports.filter(time__lte=event.time).order_by("-time", "-seq", "-id")
    contacts = contacts_of(definition.wired) if definition else []
    return [last for contact in contacts if (last := earlier.filter(element=contact).first())]


def _data_of(correction: StoredEvent) -> CorrectionData | None:
    try:
        return read_data(correction.type, correction.data)
    except msgspec.ValidationError:
        return None
