"""Follows the trains of every site that has a layout, and infers faults where that is turned on."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

import msgspec
from django.db.models import Q
from django.db.models.functions import Coalesce

from diagnostics.alarms.findings import forget_findings
from diagnostics.inference import verdicts
from diagnostics.inference.analysis import (
    CHECKED_TYPES,
    FOLLOWED_TYPES,
    Analysis,
    AnalysisState,
    Button,
)
from diagnostics.inference.models import InferenceBacklog, InferenceSnapshot, Suspicion
from diagnostics.inference.settings import INFERENCE_SET, settings_of
from diagnostics.inference.suspicions import Suspected
from diagnostics.keys import parse_alarm_id
from diagnostics.models import Origin
from diagnostics.observation.changes import note_changed_hours
from diagnostics.passes import BEGINNING, Pass, PassProjector
from diagnostics.trains.models import Passage
from diagnostics.trains.storing import PassageRow, passage_row, replace_passages
from diagnostics.trains.topology import topology_of
from history.corrections import Corrections
from history.events import History, next_rows
from history.layouts import names_in_layout
from history.wiring import CONTACT_CHANGED, WiredCounter, WiredElement, contacts_of, terms
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST, LATEST, from_ms, to_ms

_READ_TYPES = frozenset((*FOLLOWED_TYPES, *CHECKED_TYPES, CONTACT_CHANGED))
# Events are taken in the order of these, never by arrival.
_COLUMNS = ("time", "order", "id", "source", "part", "position", "type", "element", "data_json")
# The members of a finding's details that name elements.
_NAMING = ("behind", "ahead", "train_in", "section")
DISMISSED = "alarm.dismissed"
_TICK = timedelta(microseconds=1)

_decode = lru_cache(maxsize=4096)(msgspec.json.Decoder(dict[str, Any]).decode)


class InferenceProjector(PassProjector):
    name = "inference"
    after = ("alarms", "clocks")
    backlog, snapshots = InferenceBacklog, InferenceSnapshot

    def begin(self, history: History, saved: bytes | None, through: datetime) -> Pass:
        return _InferencePass(history, saved, through)

    def forget(self, site: Site) -> None:
        Passage.objects.filter(site=site).delete()
        verdicts.replace_suspicions(site, Origin.INFERRED, [], BEGINNING, LATEST + _TICK)

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        if any(each.type == INFERENCE_SET and each.source == DESK_SOURCE for each in events):
            self.mark(site, EARLIEST, EARLIEST, LATEST)
        if times := [each.time for each in events if each.type in _READ_TYPES]:
            self.mark(site, min(times), max(times))
        verdicts.note_events(site, events)
        # A dismissal changes the figures from the start of its alarm.
        dismissed = (e for e in events if e.type == DISMISSED and e.source == DESK_SOURCE)
        note_changed_hours(site, [parse_alarm_id(site, e.data["alarm"])[1] for e in dismissed])

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        super().reconsider(site, before, after)
        if _contacts(before) != _contacts(after):
            self.mark(site, EARLIEST, EARLIEST, LATEST)

    def reset(self, site: Site) -> None:
        super().reset(site)
        Passage.objects.filter(site=site).delete()
        Suspicion.objects.filter(site=site).delete()
        forget_findings(site, Origin.INFERRED)


class _Saved(msgspec.Struct):
    layout_time: datetime = EARLIEST
    analysis: AnalysisState | None = None


class _InferencePass(Pass):
    """Leads the analysis through the history, across changes of layout."""

    def __init__(self, history: History, saved: bytes | None, through: datetime) -> None:
        self._history, self._through = history, through
        self._settings = settings_of(history)
        self._state = msgspec.msgpack.decode(saved, type=_Saved) if saved else _Saved()
        self._watched, self._buttons = _contacts(history.corrections)
        self._changes = [each for each in history.corrections.layouts.changes() if each > through]
        self._passages: list[PassageRow] = []
        self._suspicions: list[Suspicion] = []
        self._take_layout(self._state.layout_time)

    def rows_through(self, end: datetime, most: int) -> list[tuple[Any, ...]]:
        wanted = Q(type__in=FOLLOWED_TYPES)
        if self._settings.on:
            contacts = Q(type=CONTACT_CHANGED, element__in=[*self._watched, *self._buttons])
            wanted |= Q(type__in=CHECKED_TYPES) | contacts
        rows = self._history.events().filter(wanted).annotate(order=Coalesce("seq", 0))
        return sorted(next_rows(rows.values_list(*_COLUMNS), self._through, end, most))

    def take(self, rows: Sequence[tuple[Any, ...]]) -> None:
        instant, at_ms = None, 0
        for time, _, _, source, _, position, type, element, data_json in rows:
            if time != instant:
                instant, at_ms = time, to_ms(time)
                if self._changes and self._changes[0] <= time:
                    self._change_layouts(time, time)
            if analysis := self._analysis:
                name = self._names.get(element, element or "")
                analysis.observe(at_ms, type, name, _decode(data_json), position, source)
                if analysis.found or analysis.passages:
                    self._collect(analysis, time)

    def save(self) -> bytes:
        return msgspec.msgpack.encode(self._state, order="deterministic")

    def store(self, end: datetime) -> None:
        site, span = self._history.site, (self._through + _TICK, end + _TICK)
        replace_passages(site, self._passages, *span)
        verdicts.replace_suspicions(site, Origin.INFERRED, self._suspicions, *span)

    def store_last(self, now: datetime, last: datetime) -> bool:
        self._change_layouts(now, LATEST)
        if analysis := self._analysis:
            under_way, standing = analysis.conclude(to_ms(now))
            analysis.found += standing
            self._collect(analysis, LATEST)
            topology = analysis.picture.topology
            for train in under_way:
                self._passages.append(passage_row(train, "", LATEST, topology, self._name_of))
        self.store(LATEST)
        return last >= now or bool(self._changes) or bool(analysis and analysis.is_waiting)

    def _collect(self, analysis: Analysis, settled_at: datetime) -> None:
        topology = analysis.picture.topology
        for train, ending in analysis.passages:
            self._passages.append(passage_row(train, ending, settled_at, topology, self._name_of))
        if self._settings.on:
            self._suspicions += (_suspicion(e, settled_at, self._name_of) for e in analysis.found)
        analysis.passages.clear()
        analysis.found.clear()

    def _change_layouts(self, until: datetime, settled_at: datetime) -> None:
        layouts = self._history.corrections.layouts
        while self._changes and self._changes[0] <= until:
            time, before = self._changes.pop(0), self._analysis
            topology = topology_of(loaded) if (loaded := layouts.at(time)) else None
            if before and topology and topology.layout == before.picture.topology.layout:
                continue
            self._state = _Saved(time, before.hand_over(to_ms(time)) if before else None)
            if before:
                self._collect(before, settled_at)
            if after := self._take_layout(time):
                after.begin_afresh()

    def _take_layout(self, time: datetime) -> Analysis | None:
        corrections = self._history.corrections
        loaded = corrections.layouts.at(time)
        self._names = names_in_layout(corrections, loaded) if loaded else {}
        self._name_of = corrections.name_of if self._names else None
        self._analysis = None
        if loaded and (topology := topology_of(loaded)):
            self._analysis = Analysis(topology, self._settings, self._state.analysis, self._buttons)
        self._state.analysis = self._analysis.state if self._analysis else None
        return self._analysis


def _contacts(corrections: Corrections) -> tuple[set[str], dict[str, Button]]:
    """The sections' contacts, which tell when a logger sends everything again, and the buttons."""
    watched, buttons = set(), {}
    for output in corrections.outputs.values():
        for wired in (each.value.wired for each in output.definitions.periods):
            if isinstance(wired, WiredElement) and wired.kind == "section":
                watched.update(contacts_of(msgspec.structs.replace(wired, locked="")))
            elif type(wired) is WiredCounter and len(own := terms(wired.when)) == 1:
                buttons[own[0][0]] = Button(wired.element, own[0][1])
    return watched, buttons


def _suspicion(
    found: Suspected, settled_at: datetime, name_of: Callable[[str], str] | None
) -> Suspicion:
    details = dict(found.details)
    if name_of:
        details |= {key: name_of(details[key]) for key in _NAMING if key in details}
        details["shown"] = list(map(name_of, details.get("shown", ())))
    return Suspicion(
        element=name_of(found.element) if name_of else found.element,
        code=found.code,
        ref=found.ref,
        raised_at=from_ms(found.at_ms),
        cleared_at=None if found.until_ms is None else from_ms(found.until_ms),
        settled_at=settled_at,
        position=found.position,
        details=details,
        sources=found.sources,
    )
