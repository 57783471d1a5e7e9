"""A crossing X on plain track, for tests that need other settings than vrba's."""

import yaml

from tests.interlocking.sites import events, from_text

#  --A--|-B-|--C--
ISLAND = {"A": 1500, "B": 20, "C": 1500}
#  --A--|-H-|--N--|-B-|--C--      with a halt in H
HALT = {"A": 900, "H": 150, "N": 450, "B": 20, "C": 1500}

PASSAGE = "0 occupy A\n45 occupy B\n46 occupy C\n48 clear A\n49 clear B\n"


def layout_text(lengths=ISLAND, track=None, top=None, **keys):
    names = ["open", *lengths, "open"]
    pieces = {
        name: {"length_m": length_m, "ends": [names[index], names[index + 2]]}
        for index, (name, length_m) in enumerate(lengths.items())
    }
    tracks = {"1": track or {"island": "B", "approaches": ["A", "C"]}}
    crossings = {"X": {"kind": "automatic", "tracks": tracks} | keys}
    document = {"format": 1, "name": "test", "track": pieces, "crossings": crossings}
    return yaml.safe_dump(document | (top or {}), sort_keys=False)


def crossing(*args, **keys):
    return from_text(layout_text(*args, **keys))


def history(records, key, element="X"):
    """Each new value of one key of the crossing's state, with its time in seconds."""
    found = []
    for event in events(records, "crossing.changed"):
        value = event.data.get(key)
        if event.element == element and (not found or found[-1][1] != value):
            found.append((event.at_ms / 1000, value))
    return found


def measured(records, quantity):
    taken = events(records, "measurement.taken")
    return [event.data["value"] for event in taken if event.data["quantity"] == quantity]


def faults(records):
    raised = events(records, "fault.raised")
    return [(e.at_ms / 1000, e.data["code"], e.data["severity"]) for e in raised]
