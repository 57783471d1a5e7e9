"""The table of failures and effects."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from interlocking.checking.explorer.rounds import ExplorationFailure

Effect = Literal[
    "none",
    "refused",
    "signal_to_stop",
    "train_held",
    "train_slowed",
    "passed_at_stop",
    "stays_locked",
    "road_stays_closed",
    "wagon_stopped",
    "other_change",
]
EFFECTS: dict[Effect, str] = {
    "none": "no effect on the movement",
    "refused": "refused",
    "signal_to_stop": "a cleared signal goes to Stop",
    "train_held": "the train is held",
    "train_slowed": "the train is delayed",
    "passed_at_stop": "the train may pass the signal at Stop",
    "stays_locked": "the route stays locked",
    "road_stays_closed": "the road stays closed",
    "wagon_stopped": "the wagon is kept from the train",
    "other_change": "aspects, locks or barriers change, but the train runs as before",
}

Skip = Literal[
    "behind",
    "far_ahead",
    "no_train",
    "dormant",
    "same_overrun",
    "tried_alone",
    "refused_pair",
    "no_run",
]
SKIPS: dict[Skip, str] = {
    "behind": "cases whose element the train had left, and which was free again",
    "far_ahead": "cases whose element was free and over 90 s ahead of a running train. Each is"
    " tried at the train's start, and at every stage once it is nearer",
    "no_train": "cases that need a train in a place where there was none",
    "dormant": "later stages of a lasting failure that had changed nothing from an earlier stage",
    "same_overrun": "later stages of an overrun, which always happens at the signal",
    "tried_alone": "stages of a run along a line or over two routes at which only one route"
    " matters, since each is also tried alone",
    "refused_pair": "pairs of routes that the logic does not let run together. The second route"
    " is asked for in every case of the first instead",
    "no_run": "movements in which the train never passed its signal, even with no failure",
}


@dataclass
class Row:
    """What came of one failure or command of one element, over all movements and stages."""

    element: str
    failure: str
    kind: str
    cases: int = 0
    detected_as: set[str] = field(default_factory=set)  # the codes of the faults raised
    effects: set[Effect] = field(default_factory=set)
    restored_by: set[str] = field(default_factory=set)  # the counted commands that were needed
    beyond_logic: set[str] = field(default_factory=set)  # the limits that led to an accident
    violations: int = 0
    example: ExplorationFailure | None = None
    example_title: str = ""

    @property
    def verdict(self) -> str:
        if self.example is not None:
            return self.example.violation.code
        return "beyond_logic" if self.beyond_logic else "safe"

    def offer(self, example: ExplorationFailure, title: str) -> None:
        """Keeps the first example, but an accident rather than a stuck route."""
        if self.example is None or (self.verdict, example.violation.code) == ("stuck", "accident"):
            self.example, self.example_title = example, title

    def add(self, other: "Row") -> None:
        self.cases += other.cases
        self.violations += other.violations
        self.detected_as |= other.detected_as
        self.effects |= other.effects
        self.restored_by |= other.restored_by
        self.beyond_logic |= other.beyond_logic
        if other.example:
            self.offer(other.example, other.example_title)


@dataclass
class FailureTable:
    """The rows, with figures that show how much was tried and what was left out."""

    layout: str
    rows: dict[tuple[str, str], Row] = field(default_factory=dict)
    movements: list[str] = field(default_factory=list)
    stages: int = 0
    attempts: int = 0  # hostile throws and route requests
    rival_runs: int = 0
    recoveries: int = 0
    routes_run: int = 0
    skipped: Counter[Skip] = field(default_factory=Counter)
    not_run: list[str] = field(default_factory=list)  # the movements skipped as `no_run`

    @property
    def cases(self) -> int:
        return sum(row.cases for row in self.rows.values())

    @property
    def violations(self) -> int:
        return sum(row.violations for row in self.rows.values())

    def add(self, other: "FailureTable") -> None:
        for key, row in other.rows.items():
            self.rows.setdefault(key, Row(*key, row.kind)).add(row)
        self.movements += other.movements
        self.stages += other.stages
        self.attempts += other.attempts
        self.rival_runs += other.rival_runs
        self.recoveries += other.recoveries
        self.routes_run += other.routes_run
        self.skipped += other.skipped
        self.not_run += other.not_run

    def sorted_rows(self) -> list[Row]:
        return [self.rows[key] for key in sorted(self.rows)]
