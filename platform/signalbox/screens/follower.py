"""Follows a site's journal for one open panel."""

from datetime import datetime, timedelta

from history.events import history_of
from journal import times
from journal.events import CORRECTION_TYPES, RUNTIME_SOURCE
from journal.models import Site
from presentation.wording.vocabulary import counter_name
from signalbox.replay.clips import shown_events
from signalbox.replay.diagnosis import derived_data
from signalbox.replay.diagrams import diagram_at
from signalbox.replay.events import read_events
from signalbox.replay.state import TIME_ORDER, last_states
from signalbox.screens.messages import (
    Message,
    event_messages,
    fault_messages,
    gap_messages,
    state_messages,
)

# A sender's clock may run this far ahead. What is dated later has not happened yet.
_CLOCK_SLACK = timedelta(seconds=5)
_GAPS_EVERY = timedelta(seconds=5)
_LATEST_EVENTS = 60
_LATEST_WITHIN = timedelta(days=7)
# Beyond this many new events, a fresh picture is cheaper than reading them.
_MOST_NEW = 2_000


class JournalFollower:
    """Makes one panel's messages.

    Each message holds only the members that may have changed, and `whole` if it holds all.
    """

    def __init__(self, site: Site) -> None:
        self.site = site
        self.position = 0
        # How far the workers had got, on a site whose history they correct or add to.
        self.derived = 0
        # What has been imported into a simulated site is not the state of its railway.
        self._source = RUNTIME_SOURCE if site.simulated else None
        self._gaps_due = times.EARLIEST
        self._shows_gaps = False

    def full_state(self) -> Message:
        # The head is read first: an event that commits meanwhile is sent twice, never missed.
        history = history_of(self.site)
        self.position, self.derived = history.stored, history.derived if history.overlaid else 0
        horizon = times.now() + _CLOCK_SLACK
        recent = shown_events(self.site).filter(time__range=(horizon - _LATEST_WITHIN, horizon))
        latest = recent.order_by(*(f"-{field}" for field in TIME_ORDER))[:_LATEST_EVENTS]
        site_diagram = diagram_at(self.site, horizon)
        return {
            "whole": True,
            "plan": site_diagram and site_diagram.position,
            "states": state_messages(last_states(self.site, horizon, None, self._source)),
            "events": event_messages(self.site, reversed(read_events(latest))),
            "counters": self._counters(),
            "faults": self._faults(horizon),
            **self.gaps(),
        }

    def changes(self, head: int) -> Message:
        """A message of what has changed up to `head`. It is empty if a panel shows none of it."""
        if head - self.position > _MOST_NEW:
            return self.full_state()
        horizon = times.now() + _CLOCK_SLACK
        stored = shown_events(self.site).filter(position__range=(self.position + 1, head))
        events = [
            event for event in read_events(stored.order_by("position")) if event.time <= horizon
        ]
        types = {event.type for event in events}
        self.position = head
        if self._shows_gaps:
            # A silence takes long to be sure of, but any event may have ended it.
            self._gaps_due = times.EARLIEST
        if types & set(CORRECTION_TYPES):
            return self.full_state()
        message: Message = (
            {"events": event_messages(self.site, events[-_LATEST_EVENTS:])} if events else {}
        )
        # Asked afresh, because an event that arrives late is not the element's present state.
        if changed := {event.element for event in events if event.element and event.is_state}:
            message["states"] = state_messages(
                last_states(self.site, horizon, changed, self._source)
            )
        if types & {"fault.raised", "fault.cleared"}:
            message["faults"] = self._faults(horizon)
        if "counter.incremented" in types:
            message["counters"] = self._counters()
        return message

    def gaps_are_due(self) -> bool:
        return times.now() >= self._gaps_due

    def gaps(self) -> Message:
        now = times.now()
        # The runtime sees all of a simulated site, whatever has been imported into it, and the
        # pulse tells when it has stopped.
        gaps = [] if self.site.simulated else gap_messages(self.site, now, now)
        self._gaps_due, self._shows_gaps = now + _GAPS_EVERY, bool(gaps)
        return {"gaps": gaps}

    def _faults(self, time: datetime) -> list[Message]:
        faults = derived_data().faults(self.site, time, time, None)
        return fault_messages(fault for fault in faults if fault.is_open_at(time))

    def _counters(self) -> list[Message]:
        return [
            {"element": element, "name": counter_name(counter), "value": value}
            for (element, counter), value in sorted(derived_data().counters(self.site).items())
        ]
