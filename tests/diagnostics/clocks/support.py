"""A line of sections, logged as bare relay contacts by loggers whose clocks are wrong."""

import json
from datetime import timedelta
from io import StringIO
from random import Random

from django.core.management import call_command

from tests.diagnostics.support import START
from tests.support.events import event

DAY_S = 86_400
SECTION_M = 600


def departures(count, headway_s=1800, jitter_s=600, seed=1):
    rng = Random(seed)
    return [600 + n * headway_s + rng.uniform(0, jitter_s) for n in range(count)]


def run(starts_s, varied=True):
    """Each change of each section's track relay: the time, the section's number and the state."""
    rng = Random(2)
    for start_s in starts_s:
        speed, length_m = (rng.uniform(15, 35), rng.choice([80, 160])) if varied else (25, 100)
        for number in range(6):
            yield start_s + number * SECTION_M / speed, number, "down"
            yield start_s + ((number + 1) * SECTION_M + length_m) / speed, number, "up"


def logged(changes, source, sections, lead=lambda at_s: 0):
    return [
        event(
            "contact.changed",
            f"T{number} TR",
            START + timedelta(seconds=round(at_s + lead(at_s), 3)),
            source=source,
            data={"state": state},
        )
        for at_s, number, state in changes
        if number in sections
    ]


def clock(*arguments):
    output = StringIO()
    call_command("clock", "--site", "lipa", *map(str, arguments), stdout=output)
    return output.getvalue()


def estimated(against="A"):
    return json.loads(clock("--against", against, "--format", "json"))["sources"]
