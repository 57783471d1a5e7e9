"""Relay logs and rules in few words. Times are seconds after the start."""

from datetime import timedelta

from diagnostics.models import Occurrence, Reading, Series
from diagnostics.rules.book import save_rule
from diagnostics.rules.definition import Condition, Rule
from tests.diagnostics.support import START
from tests.support.events import derive, event

AT_REST = "0 TR up; 0 RED down; 0 GREEN up; 0 DOOR up"


def log(text, source="logger"):
    """Entries such as "10.5 TR down", or "10 beat" for a heartbeat that is due every 10 s."""
    events = []
    for entry in filter(str.strip, text.replace("\n", ";").split(";")):
        second, name, *state = entry.split()
        time = START + timedelta(seconds=float(second))
        if state:
            events.append(
                event("contact.changed", name, time, data={"state": state[0]}, source=source)
            )
        else:
            beat = {"interval_s": 10}
            events.append(event("source.heartbeat", None, time, data=beat, source=source))
    return events


def rule(kind, limit_s, *conditions, name=None):
    wanted = tuple(Condition(name, "contact", state) for name, state in map(str.split, conditions))
    return Rule(name=name or kind, kind=kind, conditions=wanted, limit_s=limit_s, severity="fault")


RED_FOLLOWS = rule("follows", 2, "TR down", "RED up")
NEVER_BOTH = rule("together", 1, "RED up", "GREEN up")
NOT_LONG = rule("lasts", 60, "TR down")


def save(site, *rules, past=True):
    for each in rules:
        save_rule(site, each, actor="ana", past=past)
    derive(site)


def _second(time):
    return time and round((time - START).total_seconds(), 3)


def breaches(site):
    """Each as its rule's name, when it was raised and cleared, and the time that it measured."""
    found = Occurrence.objects.filter(site=site, origin="rule").order_by("ref", "raised_at")
    return [
        (each.ref, _second(each.raised_at), _second(each.cleared_at), each.details["value_s"])
        for each in found
    ]


def trend(site):
    return [
        (series.element, series.part, _second(time), value)
        for series in Series.objects.filter(site=site, quantity__startswith="rule").order_by("part")
        for time, value in Reading.objects.filter(series=series.key)
        .order_by("time")
        .values_list("time", "value")
    ]
