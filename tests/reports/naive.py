"""The definition of availability, read word for word and applied to one second at a time.

It works from the raw history and shares no code with the product.
"""

from collections import Counter
from itertools import groupby, pairwise
from typing import NamedTuple

FIGURES = ("planned_s", "unknown_s", "down_s", "up_s", "degraded_s", "faults", "outages")


class Happening(NamedTuple):
    """`what` is state, beat, raise, ease, clear or window. Times are whole seconds."""

    second: int
    source: str
    what: str
    element: str | None = None
    code: str | None = None
    until: int | None = None


def severity_of(code):
    return "disturbance" if code == "dim" else "fault"


def open_seconds(history, element, code, last_second):
    """The fault's severity in each second that it is open, and when it first became a fault."""
    opened, raises, severity, was_fault = {}, [], None, False
    own = [each for each in history if (each.element, each.code) == (element, code)]
    for second in range(last_second):
        now = {each.what for each in own if each.second == second}
        clearing = "clear" in now
        if clearing and severity:
            severity, clearing = None, False
        if now & {"raise", "ease"}:
            was_fault &= severity is not None
            severity = severity_of(code) if "raise" in now else "disturbance"
            if severity == "fault" and not was_fault:
                raises.append(second)
                was_fault = True
            severity = None if clearing else severity
        if severity:
            opened[second] = severity
    return opened, raises


def seconds_open(history, element, now, severity):
    codes = {each.code for each in history if each.element == element} - {None, "link_lost"}
    return {
        second
        for code in codes
        for second, stood in open_seconds(history, element, code, now)[0].items()
        if stood == severity
    }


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


def count(history, element, intervals_s, start, end, now, midnight):
    """An element's figures, or None if its life begins after the period."""
    own = [each for each in history if each.element == element]
    if min(each.second for each in own) >= midnight:
        if end <= midnight:
            return None
        start = max(start, midnight)
    sources = {each.source for each in own if each.what != "window"}
    planned = {
        second
        for each in history
        if each.what == "window" and each.element in (element, None)
        for second in range(each.second, each.until)
    }
    faulty = seconds_open(history, element, now, "fault") | seconds_open(
        history, None, now, "fault"
    )
    disturbed = seconds_open(history, element, now, "disturbance")
    link_lost, _ = open_seconds(history, None, "link_lost", now)
    figures, period = Counter(), range(start, min(end, now))
    for code in {each.code for each in own if each.code}:
        figures["faults"] += sum(
            at in period for at in open_seconds(history, element, code, now)[1]
        )
    for second in period:
        states = {source_state(history, source, intervals_s, second, now) for source in sources}
        if second in planned:
            figures["planned_s"] += 1
        elif second in link_lost or ("silent" in states and "observing" not in states):
            figures["unknown_s"] += 1
        elif second in faulty:
            figures["down_s"] += 1
        elif "observing" not in states:
            figures["unknown_s"] += 1
        else:
            figures["up_s"] += 1
            figures["degraded_s"] += second in disturbed
    for is_faulty, run in groupby(range(now), faulty.__contains__):
        stretch = list(run)
        figures["outages"] += is_faulty and stretch[0] in period and not planned.issuperset(stretch)
    return {name: figures[name] for name in FIGURES}


def day_states(files, live, days):
    """Of a log without heartbeats, whether each day is `observed`, `silent` or `absent`.

    Each file is the days of its events, and the days that it is stated to cover or None.
    """
    heard = sorted({*live, *(day for events, _ in files for day in events)})
    stated = [range(*covers) for _, covers in files if covers]
    jumps = [later for earlier, later in pairwise(heard) if later - earlier > 20 * 365.25]
    heard = [day for day in heard if day >= max(jumps, default=heard[0])]
    periods = []
    for events, covers in files:
        if believed := sorted(set(events) & set(heard)):
            longest = max((b - a for a, b in pairwise(believed)), default=0)
            periods.append((*(covers or (believed[0], believed[-1])), longest, bool(covers)))
    unknown = [range(a, b) for a, b in pairwise(heard) if b - a > 365]
    for (_, end, one, is_stated), (start, _, other, is_too) in pairwise(sorted(periods)):
        is_long = (is_stated and is_too) or start - end > max(7, one, other)
        if is_long and not any(end < day < start for day in heard):
            unknown.append(range(end, start))

    def state(day):
        if any(day in each for each in stated):
            return "observed"
        if any(day in each for each in unknown) or day >= heard[-1] + 365:
            return "silent"
        return "observed" if heard[0] <= day < heard[-1] else "absent"

    return [state(day) for day in days]
