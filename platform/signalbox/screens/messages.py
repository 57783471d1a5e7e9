"""What the pages' scripts are sent. It changes with them, so it is no public format.

Times are whole milliseconds since 1970, and words are in the reader's language.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from django.utils.text import Truncator

from journal.models import Site
from journal.times import to_ms
from presentation.wording.sentences import marked_as_derived, stored_sentence
from presentation.wording.vocabulary import fault_name
from signalbox.replay.clips import TICK, Clip, events_on, extent, last_of_ms
from signalbox.replay.diagnosis import ReplayFault, derived_data
from signalbox.replay.diagrams import diagrams_between
from signalbox.replay.events import ReplayEvent, read_events
from signalbox.replay.state import (
    STATE_SUFFIX,
    TIME_ORDER,
    ElementState,
    last_states,
    state_events,
    unknown_spans,
)

Message = dict[str, Any]

_MOST_MARKS = 1_500
_LONGEST_TEXT = 120
_TONES = {
    "command.accepted": "command",
    "command.refused": "refused",
    "fault.cleared": "cleared",
    "train.announced": "announcement",
}


def clip_message(site: Site, clip: Clip) -> Message:
    """All that is needed to show any instant of a clip."""
    end = last_of_ms(clip.end)
    states, events = last_states(site, clip.start - TICK), read_events(events_on(site, clip))
    return {
        "start": to_ms(clip.start),
        "end": to_ms(clip.end),
        "hasEarlier": clip.has_earlier,
        "hasLater": clip.has_later,
        "plans": [
            {"position": site_diagram.position, "since": to_ms(site_diagram.since)}
            for site_diagram in diagrams_between(site, clip.start, end)
        ],
        "states": state_messages(states),
        "events": _with_questions(event_messages(site, events), events, states),
        "faults": fault_messages(derived_data().faults(site, clip.start, end, None)),
        "gaps": gap_messages(site, clip.start, end),
    }


def explanation_messages(site: Site, start: datetime, end: datetime) -> Message:
    """The answers to "Why?" in a period, by their events' position and part."""
    return {
        f"{each.position}/{each.part}": {
            "sentence": each.sentence,
            "remarks": " ".join(each.remarks),
            "steps": [
                {"time": to_ms(step.time), "text": step.text, "after": step.after}
                for step in each.steps
            ],
        }
        for each in derived_data().explanations(site, start, end)
    }


def overview_message(site: Site, start: datetime, end: datetime, names: Sequence[str]) -> Message:
    """The scrubber's marks and the timing chart's traces. Each says how far it is complete."""
    faults = derived_data().faults(site, start, end, _MOST_MARKS + 1)
    opening = {state.element: state for state in last_states(site, start - TICK, names)}
    within = state_events(site).filter(time__range=(start, end)).order_by(*TIME_ORDER)
    traces = {}
    for name in names:
        changes = read_events(within.filter(element=name)[: _MOST_MARKS + 1])
        traces[name] = {
            "states": [
                *state_messages([opening[name]] if name in opening else []),
                *map(_change_message, changes),
            ],
            "until": to_ms(changes[-1].time if len(changes) > _MOST_MARKS else end),
        }
    return {
        "faults": fault_messages(faults),
        "faultsUntil": to_ms(faults[-1].raised_at if len(faults) > _MOST_MARKS else end),
        "gaps": gap_messages(site, start, end),
        "traces": traces,
        "present": to_ms(extent(site)[1]),
    }


def state_messages(states: Iterable[ElementState]) -> list[Message]:
    return [
        {"element": s.element, "kind": s.kind, "data": s.data, "time": to_ms(s.since)}
        for s in states
    ]


def event_messages(site: Site, events: Iterable[ReplayEvent]) -> list[Message]:
    return [
        {
            "position": event.position,
            "part": event.part,
            "time": to_ms(event.time),
            "element": event.element,
            "actor": event.actor,
            "text": _told(site, event),
            "tone": _tone(event),
            **(_change_message(event) if event.is_state else {}),
        }
        for event in events
    ]


def fault_messages(faults: Iterable[ReplayFault]) -> list[Message]:
    return [
        {
            "position": fault.position,
            "element": fault.element,
            "name": _fault_label(fault),
            "start": to_ms(fault.raised_at),
            "downFrom": fault.down_from and to_ms(fault.down_from),
            "end": fault.cleared_at and to_ms(fault.cleared_at),
        }
        for fault in faults
    ]


def gap_messages(site: Site, start: datetime, end: datetime) -> list[Message]:
    return [
        {"start": to_ms(gap.start), "end": to_ms(gap.end), "elements": gap.elements}
        for gap in unknown_spans(site, start, end)
    ]


def _with_questions(
    messages: list[Message], events: Iterable[ReplayEvent], opening: Iterable[ElementState]
) -> list[Message]:
    """Marks the events on which the player offers "Why?"."""
    shown = {state.element: state.data for state in opening}
    for message, event in zip(messages, events, strict=True):
        name, data = event.element or "", message.get("data", {})
        if derived_data().has_explanation(event.type, data, shown.get(name)):
            # A part is too long for a script's numbers.
            message["why"] = f"{event.position}/{event.part}"
        if event.is_state:
            shown[name] = data
    return messages


def _fault_label(fault: ReplayFault) -> str:
    """A fault's name and text.

    Some logs give only a number as the code, and say what it means in the text.
    """
    name = fault_name(fault.code)
    if fault.text in ("", fault.code, fault.element):
        return name
    return f"{name} ({Truncator(fault.text).chars(_LONGEST_TEXT)})"


def _told(site: Site, event: ReplayEvent) -> str:
    text = stored_sentence(event.type, event.element, event.data_json, site.zone)
    return marked_as_derived(text) if event.part else text


def _tone(event: ReplayEvent) -> str:
    return event.data["severity"] if event.type == "fault.raised" else _TONES.get(event.type, "")


def _change_message(event: ReplayEvent) -> Message:
    kind = event.type.removesuffix(STATE_SUFFIX)
    return {"element": event.element, "kind": kind, "data": event.data, "time": to_ms(event.time)}
