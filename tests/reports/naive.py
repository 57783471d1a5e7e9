"""The definition of availability, read word for word and applied to one second at a time.

It works from the raw history and shares no code with the product.
"""

from collections import Counter
from itertools import groupby, pairwise
from typing import NamedTuple

FIGURES = ("planned_s", "unknown_s", "down_s", "up_s", "degraded_s", "faults", "outages")


class Happening(NamedTuple):
    """`what` is state, beat, raise, clear or window. Times are whole seconds."""

    second: int
    source: str
    what: str
    element: str | None = None
    code: str | None = None
    until: int | None = None


def severity_of(code):
    return "disturbance" if code == "dim" else "fault"


def open_seconds(history, element, code, last_second):
    """The seconds in which the fault is open, and those at which it was raised."""
    opened, raises, is_open = set(), [], False
    own = [each for each in history if (each.element, each.code) == (element, code)]
    for second in range(last_second):
        now = {each.what for each in own if each.second == second}
        clearing = "clear" in now
        if clearing and is_open:
            is_open = clearing = False
        if "raise" in now and not is_open:
            raises.append(second)
            is_open = not clearing
        if is_open:
            opened.add(second)
    return opened, raises


def source_state(history, source, intervals_s, second, now):
    times = sorted(each.second for each in history if each.source == source)
    # A source sends heartbeats from its first one on; until then it is a plain log.
    beating = any(each[1:3] == (source, "beat") and each.second <= second for each in history)
    if second < times[0]:
        return "absent"
    if not beating:
        return "observing" if second < times[-1] else "absent"
    before, after = next(pair for pair in pairwise([*times, now]) if pair[0] <= second < pair[1])
    return "silent" if after - before > 3 * intervals_s[source] else "observing"


def count(history, element, intervals_s, start, end, now):
    own = [each for each in history if each.element == element]
    sources = {each.source for each in own if each.what != "window"}
    planned = {
        second
        for each in history
        if each.what == "window" and each.element in (element, None)
        for second in range(each.second, each.until)
    }
    seconds = {"fault": set(), "disturbance": set()}
    figures, period = Counter(), range(start, min(end, now))
    for code in {each.code for each in own if each.code}:
        opened, raises = open_seconds(history, element, code, now)
        seconds[severity_of(code)] |= opened
        if severity_of(code) == "fault":
            figures["faults"] += sum(second in period for second in raises)
    for second in period:
        states = {source_state(history, source, intervals_s, second, now) for source in sources}
        if second in planned:
            figures["planned_s"] += 1
        elif "silent" in states and "observing" not in states:
            figures["unknown_s"] += 1
        elif second in seconds["fault"]:
            figures["down_s"] += 1
        elif "observing" not in states:
            figures["unknown_s"] += 1
        else:
            figures["up_s"] += 1
            figures["degraded_s"] += second in seconds["disturbance"]
    for faulty, run in groupby(range(now), seconds["fault"].__contains__):
        stretch = list(run)
        figures["outages"] += faulty and stretch[0] in period and not planned.issuperset(stretch)
    return {name: figures[name] for name in FIGURES}
