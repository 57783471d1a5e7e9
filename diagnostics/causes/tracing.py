"""Follows an event back to its first cause: by recorded causes, or else by the table."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import partial

from django.utils.translation import gettext as _

from diagnostics.causes import routes, signals
from diagnostics.causes.chain import REFUSED, Basis, Chain, Link, Tie, is_step_down, is_worth_asking
from diagnostics.causes.conditions import Conditions, SiteTable
from diagnostics.causes.record import LOOK_BACK, Record, is_state, kind_of, state_of
from diagnostics.causes.signals import REACTION
from diagnostics.clocks.agreement import SiteClocks
from diagnostics.models import COMMON_CAUSES, Silence
from history.corrections import LoadedLayout
from history.layouts import layout_of
from history.models import HistoryEvent
from presentation.wording.vocabulary import duration
from signalbox.runtime.event_builder import INPUT_RECEIVED, SIMULATOR_ACTED

_LONGEST_CHAIN = 6
_MOST_NAMED = 8
_USUAL_DELAY_S = 1.0
_MACHINES = ("point", "derailer")
# Longer than this, a machine was not still moving.
_LONGEST_THROW = timedelta(seconds=60)


class Tracer:
    """Explains events of one record."""

    def __init__(self, record: Record) -> None:
        self.record = record
        self._clocks = SiteClocks(record.history)
        self._tables: dict[LoadedLayout, SiteTable] = {}

    def is_worth_asking(self, event: HistoryEvent) -> bool:
        before = self.record.before(event) if kind_of(event) in ("signal", "route") else None
        return is_worth_asking(event.type, event.data, before.data if before else None)

    def chain(self, effect: HistoryEvent) -> Chain:
        chain, event = Chain(effect), effect
        while len(chain.links) < _LONGEST_CHAIN and (link := self._cause_of(event, chain)):
            if link.event in (effect, *(each.event for each in chain.links)):
                break
            chain.links.append(link)
            event = link.event
            if link.is_passage:
                break
        if not chain.links and chain.basis is not Basis.RECORDED:
            chain.basis = Basis.NOT_SHOWN
        if not any(link.is_passage for link in chain.links):
            self._add_simulated_step(chain, event)
        self._check_clocks(chain)
        return chain

    def _cause_of(self, event: HistoryEvent, chain: Chain) -> Link | None:
        kind = kind_of(event)
        if event.type == INPUT_RECEIVED:
            return None
        if chain.links and chain.links[-1].member != "state":
            return self._recorded(event, chain)
        if kind == "signal" and is_step_down(state_of(self.record.before(event)), state_of(event)):
            return self._of_signal(event, chain)
        if event.type == REFUSED:
            return self._of_refusal(event, chain)
        if kind == "route" and self.is_worth_asking(event):
            return self._recorded(event, chain) or self._of_route(event, chain)
        if found := self._recorded(event, chain):
            return found
        if kind == "section" and state_of(event) == "occupied":
            return self._of_occupation(event, chain)
        if kind in _MACHINES and state_of(event) in ("lost", "trailed"):
            chain.beside += self._faults_with(event)
            return self._of_machine(event)
        if kind == "crossing":
            return next(map(Link, self._faults_with(event)), None)
        return self._of_fault(event) if event.type == "fault.raised" else None

    def _recorded(self, event: HistoryEvent, chain: Chain) -> Link | None:
        """The cause that the sender named. A raw input only says the same as the event again."""
        cause = self.record.named_cause(event)
        if cause is None or cause.type == SIMULATOR_ACTED:
            return None
        if cause.type == INPUT_RECEIVED and cause.data.get("input") != "restart":
            return None
        if event == chain.effect:
            chain.basis = Basis.RECORDED
        return Link(cause)

    def _of_signal(self, drop: HistoryEvent, chain: Chain) -> Link | None:
        record, table, signal = self.record, self._table(drop.time), drop.element or ""
        aspect = state_of(record.before(drop)) or ""
        states = partial(self._state_under_aspect, drop)
        needed = table.of_signal(signal, aspect, states) if table else None
        found = signals.suspects(record, drop, needed or Conditions(), self._delay(drop))
        link = self._recorded_for_signal(drop, found, chain) or next(iter(found), None)
        if link and table and needed and state_of(link.event) == "occupied":
            link = link._replace(is_passage=self._is_passage(link.event, table.joint_of(signal)))
        if link and not link.is_passage and chain.basis is not Basis.RECORDED:
            # Each of these would have put it back too.
            chain.beside += [e.event for e in found[1:_MOST_NAMED] if e.event.time <= drop.time]
        if link is None and drop == chain.effect:
            chain.remarks += self._why_not_shown(drop, needed)
        return link

    def _state_under_aspect(self, drop: HistoryEvent, name: str) -> str | None:
        """An element's state before whatever put a signal back, but not before it cleared."""
        shown = self.record.before(drop)
        time = max(drop.time - REACTION, shown.time) if shown else drop.time
        return state_of(self.record.state_at(name, time))

    def _recorded_for_signal(
        self, drop: HistoryEvent, suspects: list[Link], chain: Chain
    ) -> Link | None:
        """What the interlocking reported in the same step in which it put the signal back."""
        if not drop.cause or drop.is_derived:
            return None
        step = [
            each
            for each in self.record.between(drop.time, drop.time)
            if each.source == drop.source and drop.cause in (each.cause, each.id) and each != drop
        ]
        suspected = [link for link in suspects if link.event in step]
        commands = [link for link in suspected if link.event.type == "command.accepted"]
        link = next(iter(commands or [e for e in suspected if kind_of(e.event) != "route"]), None)
        faults = (Link(each) for each in step if each.type == "fault.raised")
        reasons = (Link(each, member="reason") for each in step if each.data.get("reason"))
        link = link or self._recorded(drop, chain) or next(faults, None) or next(reasons, None)
        if link is None and (cause := self.record.named_cause(drop)):
            link = Link(cause) if cause.data.get("input") == "tick" else None
        if link and drop == chain.effect:
            chain.basis = Basis.RECORDED
        return link

    def _is_passage(self, occupation: HistoryEvent, joint: tuple[str, ...]) -> bool:
        if joint[1:] != (occupation.element,) or self._faults_with(occupation):
            return False
        approach = self.record.state_at(joint[0], occupation.time)
        return state_of(approach) == "occupied"

    def _why_not_shown(self, drop: HistoryEvent, needed: Conditions | None) -> list[str]:
        before = self.record.before(drop)
        silences = Silence.objects.filter(site=self.record.history.site, start__lt=drop.time)
        if silence := silences.filter(end__gte=drop.time - REACTION).first():
            return [
                _("Source {source} was silent just before, so changes may be missing.").format(
                    source=silence.source
                )
            ]
        if state_of(drop) == "dark":
            return [_("No fault of its lamps or of the supply is logged.")]
        if state_of(before) in ("call_on", "shunt") and state_of(drop) == "stop":
            usual = _("This aspect also ends by itself, after a time or behind the movement.")
        else:
            usual = _("A signaller may have put it back, which this log would not show.")
        if needed is None:
            return [_("No layout says what this signal depends on."), usual]
        logged = [name for name in needed.equipment if self.record.state_at(name, drop.time)]
        unlogged = [name for name in needed.equipment if name not in logged]
        remarks = []
        if logged:
            remarks.append(
                _("Nothing went wrong just then with {names}.").format(names=_listed(logged))
            )
        if unlogged:
            remarks.append(
                _("It also depends on {names}, of which nothing is logged.").format(
                    names=_listed(unlogged)
                )
            )
        return [*remarks, usual] if state_of(drop) == "stop" else remarks

    def _of_refusal(self, refusal: HistoryEvent, chain: Chain) -> Link | None:
        record, data, table = self.record, refusal.data, self._table(refusal.time)
        named = [
            record.history.corrections.name_of(each) for each in _texts(data.get("blocked_by"))
        ]
        found = list(routes.named_obstacles(record, refusal, named))
        if data.get("reason") and (found or named or refusal.cause):
            chain.basis = Basis.RECORDED
            if not found and (others := [name for name in named if name != refusal.element]):
                chain.remarks.append(_("In the way: {names}.").format(names=_listed(others)))
            return self._first(found, chain)
        is_route = table and data.get("command") == "set-route"
        route = table.route_asked_for(_texts(data.get("args"))) if table and is_route else None
        if table and route and (needed := self._needs_of_route(table, route, refusal.time)):
            found += routes.set_routes(record, list(table.routes_against(route)), refusal.time)
            found += routes.unmet_conditions(record, needed, refusal.time, was_tried=False)
        if data.get("reason") and not found:
            chain.basis = Basis.RECORDED
        return self._first(found, chain)

    def _of_route(self, failure: HistoryEvent, chain: Chain) -> Link | None:
        table = self._table(failure.time)
        needed = table and self._needs_of_route(table, failure.element or "", failure.time)
        found = (
            routes.unmet_conditions(self.record, needed, failure.time, was_tried=True)
            if needed
            else ()
        )
        link = self._first(list(found), chain)
        if link is None:
            chain.remarks.append(
                _("A signaller may have cancelled it, which this log would not show.")
            )
        return link

    def _needs_of_route(self, table: SiteTable, route: str, time: datetime) -> Conditions | None:
        return table.of_route(route, lambda name: state_of(self.record.state_at(name, time)))

    def _first(self, obstacles: list[Link], chain: Chain) -> Link | None:
        chain.beside += [link.event for link in obstacles[1:_MOST_NAMED]]
        return next(iter(obstacles), None)

    def _of_occupation(self, occupation: HistoryEvent, chain: Chain) -> Link | None:
        if faults := self._faults_with(occupation):
            return Link(faults[0])
        if supply := self._supply_before(occupation, REACTION):
            return supply
        table, section = self._table(occupation.time), occupation.element or ""
        time, delay = occupation.time, self._delay(occupation)
        around = table.neighbours(section) if table else [None]
        states = {
            name: {
                state_of(self.record.state_at(name, at))
                for at in (time - delay, time, time + delay)
            }
            for name in around
            if name
        }
        if occupied := [name for name, seen in states.items() if "occupied" in seen]:
            remark = _("{names} was occupied too, so a vehicle may have come from there.")
            chain.remarks.append(remark.format(names=occupied[0]))
        elif states and None not in around and all(seen == {"clear"} for seen in states.values()):
            remark = _("No train was next to {section}, so its detection may have failed.")
            chain.remarks.append(remark.format(section=section))
        return None

    def _of_machine(self, event: HistoryEvent) -> Link | None:
        """A throw that did not end, the supply, or a train that shook the point."""
        record, name, table = self.record, event.element or "", self._table(event.time)
        recent = record.between(event.time - _LONGEST_THROW, event.time, name)
        changes = [e for e in recent if is_state(e) and record.changed(e, "state")]
        if changes and changes[-1].time == event.time and state_of(changes[-1]) != "moving":
            changes.pop()
        if changes and state_of(changes[-1]) == "moving":
            return Link(changes[-1], Tie.AFTER)
        if supply := self._supply_before(event, REACTION):
            return supply
        if not (section := table and table.section_of(name)):
            return None
        for each in reversed(record.between(event.time - LOOK_BACK, event.time, section)):
            if is_state(each) and record.changed(each, "state"):
                if state_of(each) == "occupied":
                    return Link(each, Tie.AFTER)
                if event.time - each.time > REACTION:
                    break
        return None

    def _of_fault(self, fault: HistoryEvent) -> Link | None:
        name, code = fault.element or "", fault.data["code"]
        if code == "signal_dark":
            lamps = [e for e in self._faults_with(fault, any_severity=True) if e != fault]
            return Link(lamps[-1]) if lamps else None
        if code in ("throw_timeout", "detection_lost", "trailed"):
            return self._of_machine(fault)
        return self._supply_before(fault, LOOK_BACK) if name or code in COMMON_CAUSES else None

    def _supply_before(self, event: HistoryEvent, within: timedelta) -> Link | None:
        """A failure of the site's or the element's supply that had just begun, and still stood."""
        standing: dict[object, HistoryEvent] = {}
        for name in dict.fromkeys(["", event.element or ""]):
            for each in self.record.between(event.time - within, event.time, name):
                is_switch = each.type == "power.switched"
                key = name, "" if is_switch else str(each.data.get("code"))
                if each == event:
                    break
                if each.type == "fault.cleared" or (is_switch and each.data.get("on")):
                    standing.pop(key, None)
                elif is_switch or (each.type == "fault.raised" and key[1] in COMMON_CAUSES):
                    standing.setdefault(key, each)
        latest = max(standing.values(), key=lambda each: each.time, default=None)
        return Link(latest, Tie.AFTER) if latest else None

    def _faults_with(self, event: HistoryEvent, any_severity: bool = False) -> list[HistoryEvent]:
        """The faults that an event's element reported at about the same time."""
        delay = self._delay(event)
        near = self.record.between(event.time - delay, event.time + delay, event.element or "")
        raised = [each for each in near if each.type == "fault.raised"]
        return [each for each in raised if any_severity or each.data["severity"] == "fault"]

    def _add_simulated_step(self, chain: Chain, first: HistoryEvent) -> None:
        """On a simulated site, the step in the field with which it all began."""
        cause = self.record.named_cause(first)
        if cause and cause.type == INPUT_RECEIVED:
            cause = self.record.named_cause(cause)
        if cause and cause.type == SIMULATOR_ACTED:
            chain.origin = cause

    def _check_clocks(self, chain: Chain) -> None:
        events = [chain.effect, *(link.event for link in chain.links)]
        sources = {e.source for e in events if chain.effect.time - e.time <= LOOK_BACK}
        agreement = self._clocks.among(sources, chain.effect.time)
        if not agreement.is_known:
            remark = _(
                "The clocks of {sources} are not known to agree, so the order and the intervals"
                " may be wrong."
            )
            chain.remarks.append(remark.format(sources=_listed(sorted(sources))))
        elif agreement.uncertainty_s:
            remark = _("Intervals between {sources} may be out by {time}.")
            time = duration(agreement.uncertainty_s)
            chain.remarks.append(remark.format(sources=_listed(sorted(sources)), time=time))

    def _delay(self, event: HistoryEvent) -> timedelta:
        """How much later than its effect a cause may be logged."""
        table = self._table(event.time)
        return timedelta(
            seconds=table.layout.settings.reporting_delay_s if table else _USUAL_DELAY_S
        )

    def _table(self, time: datetime) -> SiteTable | None:
        corrections = self.record.history.corrections
        loaded = corrections.layouts.at(time)
        if loaded and loaded not in self._tables and (layout := layout_of(loaded)):
            self._tables[loaded] = SiteTable(corrections, loaded, layout)
        return self._tables.get(loaded) if loaded else None


def _texts(value: object) -> list[str]:
    """A list in an event's data, whatever the sender made of it."""
    return [str(each) for each in value] if isinstance(value, list) else []


def _listed(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:_MOST_NAMED]) + (", …" if len(listed) > _MOST_NAMED else "")
