"""Runs inference over simulated traffic of which only the contacts are left, and prints how it did.

Exits 1 if under 95% of the failures that show in the contacts are found, or there is more than one
false finding in 1,000 trains.
"""

import argparse
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import django
import msgspec

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lineside.settings")
django.setup()

from diagnostics.inference.analysis import COUNTED, Analysis  # noqa: E402
from diagnostics.inference.gaps import GAP  # noqa: E402
from diagnostics.inference.settings import InferenceSettings  # noqa: E402
from diagnostics.inference.suspicions import Suspected  # noqa: E402
from diagnostics.trains.topology import Topology  # noqa: E402
from history.wiring import WiredElement, Wiring  # noqa: E402
from interlocking.layout.model import Layout  # noqa: E402
from interlocking.loader import load_layout  # noqa: E402
from interlocking.logic.aspects import PROCEED  # noqa: E402
from interlocking.simulator.simulation import Simulation  # noqa: E402
from journal.validation import STATES  # noqa: E402

HOUR_MS = 3_600_000
# A finding belongs to a failure if it stands within this time of it.
SLACK_MS = 60_000
ENDS = {"point": ("normal", "reverse"), "derailer": ("on", "off")}
# A button is a contact too.
BUTTONS = ("signal_stop", "route_release", "crossing_close")

Row = tuple[int, str, str, dict]


@dataclass
class Failure:
    """What the interlocking reported of one element, from its first fault until the last ended."""

    element: str
    code: str
    from_ms: int
    until_ms: int | None = None
    shows: bool = False

    def meets(self, finding: Suspected) -> bool:
        is_before = finding.until_ms is not None and finding.until_ms < self.from_ms - SLACK_MS
        is_after = self.until_ms is not None and finding.at_ms > self.until_ms + SLACK_MS
        return not (is_before or is_after)


@dataclass
class Outcome:
    trains: int = 0
    failures: list[Failure] = field(default_factory=list)
    findings: list[Suspected] = field(default_factory=list)

    def is_found(self, failure: Failure) -> bool:
        return any(e.element == failure.element and failure.meets(e) for e in self.findings)

    def false_findings(self) -> list[Suspected]:
        return [
            finding
            for finding in self.findings
            if not any(each.meets(finding) and explains(each, finding) for each in self.failures)
        ]


def explains(failure: Failure, finding: Suspected) -> bool:
    """Whether a finding is of the failed element, or tells truly what the failure did to others."""
    if failure.element in (finding.element, ""):
        return True
    return finding.code in ("signal_dropped", "occupation_too_long", "closed_without_train")


class Contacts:
    """A relay for each state and lock. A point has only its two detection contacts."""

    def __init__(self, layout: Layout) -> None:
        self.elements = {}
        for name, kind in layout.elements.items():
            if kind in ("section", "signal", "crossing", *ENDS):
                states = ENDS.get(kind) or [e for e in STATES[f"{kind}.changed"] if e != "dark"]
                states = ["clear"] if kind == "section" else states
                wired = {"kind": kind, "states": {each: f"{name} {each}" for each in states}}
                wired |= {"otherwise": "dark"} if kind == "signal" else {"locked": f"{name} lock"}
                self.elements[name] = msgspec.convert(wired, WiredElement)
        self.wiring = Wiring(self.elements, [])

    def report(self, name: str, data: dict) -> Iterator[tuple[str, str, dict]]:
        if element := self.elements.get(name):
            up = {contact: state == data["state"] for state, contact in element.states.items()}
            up |= {element.locked: bool(data.get("locked"))} if element.locked else {}
            yield from self.wiring.update(up)


def shows(name: str, state: str, simulation: Simulation, topology: Topology) -> bool:
    """Whether a failed element's own contacts are other than those of a sound one would be."""
    core = simulation.core
    kind = core.layout.elements.get(name)
    if kind == "section":
        with_trains = simulation.field.unit("repairs", "").sections_with_trains()
        return state == "occupied" and name not in with_trains
    if kind in ENDS:
        return state not in ENDS[kind]
    if kind == "signal":
        wanted = core.signals[name].wanted_aspect()
        return state == "dark" or (wanted in PROCEED and wanted != state)
    if kind == "crossing":
        return core.crossing(name).health == "fault" and state != "open"
    return False


def simulate(
    layout: Layout, seed: int, days: int, trains_a_day: int, failures_a_day: float
) -> tuple[list[Row], list[Failure]]:
    """The log that a relay logger would have kept, and the failures that it was not told of."""
    simulation, contacts, topology = Simulation.of(layout, seed), Contacts(layout), Topology(layout)
    log, failures, states = [], [], {}
    faults: dict[str, set[object]] = defaultdict(set)
    standing: dict[str, Failure] = {}
    options = [f"trains={trains_a_day}", f"failures={failures_a_day}", "time=00:00"]
    records = simulation.restart() + simulation.act("traffic", ["on", *options])
    while records is not None:
        for at_ms, event in ((HOUR_MS + r.at_ms, each) for r in records for each in r.events):
            name, data = event.element or "", event.data
            if event.type in STATES:
                states[name] = data["state"]
                log += [(at_ms, *change) for change in contacts.report(name, data)]
            elif event.type == COUNTED and data["counter"] in BUTTONS:
                log.append((at_ms, COUNTED, name, data))
            elif event.type == "fault.raised":
                faults[name].add((data["code"], data.get("ref")))
                if name not in standing:
                    failures.append(standing.setdefault(name, Failure(name, data["code"], at_ms)))
            elif event.type == "fault.cleared":
                faults[name].discard((data["code"], data.get("ref")))
                if not faults[name] and name in standing:
                    standing.pop(name).until_ms = at_ms
        for name, failure in standing.items():
            failure.shows = failure.shows or shows(name, states.get(name, ""), simulation, topology)
        due_ms = simulation.next_due_ms
        is_over = due_ms is None or due_ms > days * 24 * HOUR_MS
        records = None if is_over else simulation.advance(due_ms)
    # One that began just before the end has had no time to be found.
    for failure in standing.values():
        failure.shows = False
    return log, failures


def judge(layout: Layout, log: list[Row], failures: list[Failure]) -> Outcome:
    analysis = Analysis(Topology(layout), InferenceSettings(on=True))
    for row in log:
        analysis.observe(*row, 0, "logger")
    standing = analysis.conclude(log[-1][0])[1]
    findings = [each for each in analysis.found + standing if each.code != GAP]
    return Outcome(len(analysis.passages), failures, findings)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--days", type=int, default=40, help="for each layout")
    parser.add_argument("--trains", type=int, default=48, help="a day, where there is no timetable")
    parser.add_argument("--failures", type=float, default=5, help="a day")
    parser.add_argument("--list", action="store_true", help="list what was missed or false")
    options = parser.parse_args()
    print("| Layout | Trains | Failures | Show in the contacts | Found | False findings |")
    print("|---|---|---|---|---|---|")
    total: Counter[str] = Counter()
    notes = []
    for name in ("lipa", "vrba", "dolina"):
        layout = load_layout(name)
        run = simulate(layout, options.seed, options.days, options.trains, options.failures)
        outcome = judge(layout, *run)
        showing = [each for each in outcome.failures if each.shows]
        missed = [each for each in showing if not outcome.is_found(each)]
        false = outcome.false_findings()
        counts = {"trains": outcome.trains, "failures": len(outcome.failures)}
        counts |= {
            "showing": len(showing),
            "found": len(showing) - len(missed),
            "false": len(false),
        }
        total.update(counts)
        print(f"| `{name}` | {' | '.join(f'{each:,}' for each in counts.values())} |", flush=True)
        notes += [f"{name}: {each}" for each in (*missed, *false)]
    share, rate = total["found"] / max(total["showing"], 1), 1000 * total["false"] / total["trains"]
    print(f"\nFound {share:.1%}, with {rate:.2f} false findings in 1,000 trains.")
    if options.list:
        print("\n".join(notes))
    return int(share < 0.95 or rate > 1)


if __name__ == "__main__":
    sys.exit(main())
