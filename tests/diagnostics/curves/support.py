"""Curves of an invented machine, sound unless they are told otherwise."""

import numpy as np

from diagnostics.alarms.queries import alarms_at
from journal import times
from tests.diagnostics.support import at
from tests.support.events import event


def curve(seed, direction="normal", *, motor_s=4.0, level=1.0, tail=0.4, spike=0, interval_ms=40):
    random = np.random.default_rng(seed)
    at_s = np.arange(0, motor_s * random.normal(1, 0.01), interval_ms / 1000)
    running = level * random.normal(1, 0.01) + 3 * np.exp(-at_s / 0.08)
    running[len(running) // 2] += spike
    after = np.full(800 // interval_ms, tail * level)
    values = np.concatenate([np.zeros(random.integers(0, 9)), running, after, [0, 0]])
    values *= 500 * random.normal(1, 0.01, len(values))
    channels = {"power": {"unit": "W", "values": values.round(1).tolist()}}
    return {"direction": direction, "interval_ms": interval_ms, "channels": channels}


def throw(hour, element="1", direction="normal", source="logger", **shape):
    data = curve([round(hour * 60), *element.encode()], direction, **shape)
    id = f"{element}-{hour}"
    return event("curve.recorded", element, at(hour * 60), data=data, id=id, source=source)


def throws(hours, *args, **kwargs):
    return [throw(hour, *args, **kwargs) for hour in hours]


def found(site):
    """Each alarm's element and shape, and the hours at which it was raised and cleared."""

    def hour(time):
        return time and (time - at(0)).total_seconds() / 3600

    return [
        (each.element, each.ref or each.code, hour(each.raised_at), hour(each.cleared_at))
        for each in alarms_at([site], times.now()).order_by("raised_at", "element")
        if each.code.startswith("curve")
    ]
