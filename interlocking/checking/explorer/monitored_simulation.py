"""One simulation under the physical judge and the monitor, which remembers its steps."""

from typing import Any, NamedTuple

from interlocking.checking.monitor.hazards import HazardFinding
from interlocking.checking.monitor.monitor import Monitor
from interlocking.checking.physics.accidents import Accident
from interlocking.checking.physics.judge import Judge
from interlocking.layout.model import Layout
from interlocking.logic.assembly import COMMANDS, new_core
from interlocking.logic.verbs import Refusal
from interlocking.simulator.assembly import new_field
from interlocking.simulator.scenario.steps import ScenarioStep
from interlocking.simulator.simulation import Simulation, StepRecord
from interlocking.simulator.trains.railway import Railway


class Violation(NamedTuple):
    """Something that went wrong in a run.

    `code` is the monitor's, or one of `crash`, `accident` and `stuck`. An accident's `element` is
    its kind.
    """

    code: str
    element: str
    at_ms: int
    text: str

    def __str__(self) -> str:
        return f"{self.code} at {self.at_ms / 1000:.10g} s: {self.text}"


class ViolationError(Exception):
    def __init__(self, violation: Violation) -> None:
        super().__init__(violation.text)
        self.violation = violation


class Snapshot(NamedTuple):
    """A moment that a simulation can go back to."""

    core: bytes
    field: bytes
    judge: bytes
    monitor: bytes | None
    steps: tuple[ScenarioStep, ...]
    shown: dict[str, dict[str, Any]]
    faults: frozenset[tuple[str, str, str]]
    beyond_logic: tuple[Accident, ...]


class MonitoredSimulation:
    """A simulation that the physical judge watches, and unless told otherwise the monitor too.

    Every method raises ViolationError at the first thing that goes wrong.
    """

    def __init__(self, layout: Layout, with_monitor: bool = True) -> None:
        self.layout = layout
        self.core = new_core(layout)
        self.simulation = Simulation(self.core, new_field(layout))
        self.railway: Railway = self.simulation.field.unit("railway", "")
        self.judge = Judge(self.railway)
        self.steps: list[ScenarioStep] = []
        self.shown: dict[str, dict[str, Any]] = {}  # each element's last state event
        self.faults: set[tuple[str, str, str]] = set()  # element, code, ref
        self.refusal: str | None = None  # why the last command was refused
        self.clearings = 0
        self.beyond_logic: list[Accident] = []  # accidents that no logic could have prevented
        self.records: list[StepRecord] = []  # of the last step or instant
        self._monitor = Monitor(layout, tolerance_ms=0) if with_monitor else None
        self._observe(self.simulation.restart())

    @property
    def now_ms(self) -> int:
        return self.simulation.now_ms

    def state(self, element: str) -> str:
        return str(self.shown.get(element, {}).get("state"))

    def snapshot(self) -> Snapshot:
        return Snapshot(
            self.core.snapshot(),
            self.simulation.field.snapshot(),
            self.judge.snapshot(),
            self._monitor.snapshot() if self._monitor else None,
            tuple(self.steps),
            dict(self.shown),
            frozenset(self.faults),
            tuple(self.beyond_logic),
        )

    def restore(self, snapshot: Snapshot) -> None:
        # An exception may have left work undone.
        self.core.pending.clear()
        self.simulation.field.pending.clear()
        self.simulation.field.indications.clear()
        self.core.restore(snapshot.core)
        self.simulation.field.restore(snapshot.field)
        self.judge.restore(snapshot.judge)
        if snapshot.monitor is not None:
            self._monitor = Monitor(self.layout, 0, snapshot.monitor)
        self.steps, self.shown = list(snapshot.steps), dict(snapshot.shown)
        self.faults, self.beyond_logic = set(snapshot.faults), list(snapshot.beyond_logic)

    def do(self, verb: str, *args: str, after_ms: int = 1) -> None:
        self.run(ScenarioStep(self.now_ms + after_ms, verb, args))

    def attempt(self, verb: str, *args: str) -> bool:
        """Takes a step now, and says whether it was accepted. A refused one is not remembered."""
        self.do(verb, *args, after_ms=0)
        accepted = self.steps[-1].verb == verb and not (verb in COMMANDS and self.refusal)
        if not accepted:
            self.steps.pop()
        return accepted

    def pass_time(self, to_ms: int) -> None:
        """Lets the clock run. Only a wait that ends in a violation is remembered."""
        self.run(ScenarioStep(to_ms, "wait"))
        self.steps.pop()

    def run(self, step: ScenarioStep) -> None:
        """Takes one step.

        A field step that has become impossible, such as one for a train gone, is left out.
        """
        self.steps.append(step._replace(verb="wait", args=()))
        self.records = []
        try:
            self._advance(step.at_ms)
            self.steps[-1] = step
            if step.verb not in ("wait", "expect"):
                self._act(step)
        except Refusal:
            self.steps[-1] = step._replace(verb="wait", args=())
        except ViolationError:
            raise
        except Exception as error:
            name = type(error).__name__
            text = f"The simulation raised {name}: {error}"
            raise ViolationError(Violation("crash", name, self.now_ms, text)) from error

    def finish(self) -> None:
        """Has the monitor check the last instant too."""
        if self._monitor:
            self._raise_first(self._monitor.advance(self.now_ms + 1))

    def _advance(self, to_ms: int) -> None:
        simulation = self.simulation
        while (due_ms := simulation.next_due_ms) is not None and due_ms <= to_ms:
            self._observe(simulation.advance(due_ms))
            self._look_for_accidents()
        if to_ms > self.now_ms:
            simulation.advance(to_ms)
        if self._monitor:
            self._raise_first(self._monitor.advance(to_ms))

    def _act(self, step: ScenarioStep) -> None:
        if step.verb == "restart":
            self._observe(self.simulation.restart())
        else:
            self._observe(self.simulation.act(step.verb, step.args))
        if not (step.verb in COMMANDS and self.refusal):
            self.judge.step_taken(step.verb, step.args)
            self._look_for_accidents()

    def _observe(self, records: list[StepRecord]) -> None:
        self.records += records
        for record in records:
            for event in record.events:
                kind, element, data = event.type, event.element or "", event.data
                if self._monitor:
                    self._raise_first(self._monitor.observe(event.at_ms, kind, element, data))
                if kind.endswith(".changed"):
                    resting = self.state(element) in ("stop", "dark")
                    self.clearings += resting and data["state"] not in ("stop", "dark")
                    self.shown[element] = data
                elif kind == "fault.raised":
                    self.faults.add((element, data["code"], data.get("ref") or ""))
                elif kind == "fault.cleared":
                    self.faults.discard((element, data["code"], data.get("ref") or ""))
                elif kind.startswith("command.") and not data.get("automatic"):
                    self.refusal = data.get("reason")

    def _raise_first(self, findings: list[HazardFinding]) -> None:
        for at_ms, _, hazard in findings:
            raise ViolationError(Violation(hazard.code, hazard.element, at_ms, hazard.text))

    def _look_for_accidents(self) -> None:
        for accident in self.judge.look():
            if accident.limit is None:
                kind, at_ms, text, _ = accident
                raise ViolationError(Violation("accident", kind, at_ms, text))
            self.beyond_logic.append(accident)
