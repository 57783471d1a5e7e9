"""The answers to "Why?", for an event, an alarm and a stretch of replay."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

from diagnostics.causes.chain import Chain, is_step_down
from diagnostics.causes.record import LOOK_BACK, Record, kind_of, state_of
from diagnostics.causes.signals import REACTION
from diagnostics.causes.tracing import Tracer
from diagnostics.causes.wording import interval, remarks_of, sentence_of
from diagnostics.models import Alarm, Origin
from history.events import history_of
from history.models import HistoryEvent
from journal.models import Site
from presentation.wording.sentences import sentence
from signalbox.replay.diagnosis import Explanation, ExplanationStep

# The alarms that are about a signal's being at Stop or dark, whatever raised them.
_ABOUT_A_DROP = ("signal_dropped", "signal_dark", "passed_at_stop")
_NOT_OF_EQUIPMENT = (Origin.SYSTEM, Origin.CONDITION, Origin.SAFETY)
_MOST_EFFECTS = 3
_MOST_TRIED = 200


def explain_event(event: HistoryEvent) -> Explanation | None:
    """None for an event of which nobody would ask, and about which there is nothing to say."""
    tracer = Tracer(Record(history_of(event.site)))
    chain = tracer.chain(event)
    is_asked = event.type == "fault.raised" or tracer.is_worth_asking(event)
    if kind_of(event) == "signal":
        is_asked = is_step_down(state_of(tracer.record.before(event)), state_of(event))
    return _told(event.site, chain) if is_asked or chain.links else None


def explain_period(site: Site, start: datetime, end: datetime) -> Iterator[Explanation]:
    """Why each signal dropped and each command was refused in a period."""
    tracer = Tracer(Record(history_of(site), (start, end)))
    for event in filter(tracer.is_worth_asking, tracer.record.between(start, end)):
        yield _told(site, tracer.chain(event))


def explain_alarm(alarm: Alarm, event: HistoryEvent) -> list[Explanation]:
    """The drops and refusals that an alarm is about or has brought about, or else what led to it.

    `event` is the one behind the alarm.
    """
    is_about_drop = alarm.code in _ABOUT_A_DROP
    if alarm.origin in _NOT_OF_EQUIPMENT and not is_about_drop:
        return []
    site, began = alarm.site, event.time
    start, end = began - REACTION, min(alarm.cleared_at or began + LOOK_BACK, began + LOOK_BACK)
    end = max(end, began) + REACTION
    tracer = Tracer(Record(history_of(site), (start, end)))
    chains = []
    if is_about_drop:
        own = tracer.record.between(began - LOOK_BACK, began + timedelta(seconds=1), alarm.element)
        chains = [tracer.chain(drop) for drop in [*filter(tracer.is_worth_asking, own)][-1:]]
    asked = islice(filter(tracer.is_worth_asking, tracer.record.between(start, end)), _MOST_TRIED)
    for chain in (tracer.chain(e) for e in asked if all(e != each.effect for each in chains)):
        linked = [link.event for link in chain.links]
        if event in chain.steps or any(
            each.element == alarm.element and abs(each.time - began) <= REACTION for each in linked
        ):
            chains.append(chain)
    chains = [each for each in chains if not any(link.is_passage for link in each.links)]
    is_told = any(link.event.element == alarm.element for each in chains for link in each.links)
    if not (is_told or (chains and is_about_drop)) and (lead_up := tracer.chain(event)).links:
        chains.insert(0, lead_up)
    return [_told(site, chain) for chain in chains[:_MOST_EFFECTS]]


def _told(site: Site, chain: Chain) -> Explanation:
    steps = chain.steps
    return Explanation(
        position=chain.effect.position,
        part=chain.effect.part,
        sentence=sentence_of(chain, site.zone),
        remarks=remarks_of(chain),
        steps=[
            ExplanationStep(
                position=step.position,
                part=step.part,
                time=step.time,
                element=step.element,
                text=sentence(step, site.zone),
                after=f"+{interval(step.time - steps[index - 1].time)}"
                if index and step.time > steps[index - 1].time
                else "",
            )
            for index, step in enumerate(steps if len(steps) > 1 else ())
        ],
    )
