"""Explores invented stations with random speeds, detection and distant signals.

`python -m tests.interlocking.checking.explorer.networks 1000 500` explores 1,000 of them for 500
steps each, and prints each failing layout's number with its scenario.
"""

import sys
from collections import Counter
from random import Random

import yaml

from interlocking.checking.explorer.rounds import explore
from interlocking.layout.problems import LayoutError
from interlocking.loader import parse_layout
from tests.interlocking.checking.explorer.stations import Station


def network_text(seed):
    file, random = Station(seed).file, Random(f"equipment/{seed}")
    file["settings"] = {
        "line_speed_kmh": random.choice((60, 100, 120, 160)),
        "detection_kind": random.choice(("axle_counter", "track_circuit")),
        "overlap_m": random.choice((50, 100, 100, 150)),
    }
    for name, signal in list(file["signals"].items()):
        if signal["kind"] == "entry" and random.random() < 0.4:
            setback_m = random.choice((400, 700, 950))
            file["signals"][f"P{name}"] = signal | {"kind": "distant", "setback_m": setback_m}
    return yaml.safe_dump(file, sort_keys=False, default_flow_style=None)


def explore_network(seed, steps):
    """`refused` or `warned` if `layout check` names a flaw, or else `clean`; and any violation.

    A layout with warnings still runs, so it must be as safe as any other.
    """
    try:
        layout, warnings = parse_layout(network_text(seed).encode(), f"network-{seed}.yaml")
    except LayoutError:
        return "refused", None
    return "warned" if warnings else "clean", explore(layout, steps, seed).failure


def main(count, steps, first=0):
    outcomes = Counter()
    for seed in range(first, first + count):
        verdict, failure = explore_network(seed, steps)
        outcomes["FAILED" if failure else verdict] += 1
        if failure:
            print(failure.scenario(f"Network {seed}"), flush=True)
        if (seed + 1 - first) % 20 == 0 or seed + 1 - first == count:
            print(f"{seed + 1 - first} networks: {dict(outcomes)}", flush=True)
    return bool(outcomes["FAILED"])


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
