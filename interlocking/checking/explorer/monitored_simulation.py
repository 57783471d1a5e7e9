"""One simulation under the monitor, which remembers its steps as a scenario."""

from typing import Any, NamedTuple

from interlocking.checking.monitor.hazards import HazardFinding
from interlocking.checking.monitor.monitor import Monitor
from interlocking.layout.model import Layout
from interlocking.logic.verbs import Refusal
from interlocking.simulator.scenario.steps import ScenarioStep
from interlocking.simulator.simulation import Simulation, StepRecord
from interlocking.simulator.trains.railway import Railway

# After these a person, or a false picture of the track, answers for what befalls a train.
_OVERRIDES = ("force-throw", "release-route", "throw-local", "confirm-arrival", "occupy")


class Violation(NamedTuple):
    """Something that went wrong in a run.

    `code` is the monitor's, or one of `crash`, `accident` and `stuck`.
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


class MonitoredSimulation:
    """A simulation whose events the safety monitor checks.

    Every method raises ViolationError at the first thing that goes wrong.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.simulation = Simulation.of(layout)
        self.railway: Railway = self.simulation.field.unit("railway", "")
        self.steps: list[ScenarioStep] = []
        self.shown: dict[str, dict[str, Any]] = {}  # each element's last state event
        self.faults: set[tuple[str, str, str]] = set()  # element, code, ref
        self.refusal: str | None = None  # why the last command was refused
        self.clearings = 0
        self._monitor = Monitor(layout, tolerance_ms=0)
        self._drivers_are_safe = True
        self._observe(self.simulation.restart())

    @property
    def now_ms(self) -> int:
        return self.simulation.now_ms

    def state(self, element: str) -> str:
        return str(self.shown.get(element, {}).get("state"))

    def do(self, verb: str, *args: str, after_ms: int = 1) -> None:
        self.run(ScenarioStep(self.now_ms + after_ms, verb, args))

    def run(self, step: ScenarioStep) -> None:
        """Takes one step.

        A field step that has become impossible, such as one for a train gone, is left out.
        """
        self.steps.append(step._replace(verb="wait", args=()))
        try:
            self._observe(self.simulation.advance(step.at_ms))
            self._raise_first(self._monitor.advance(step.at_ms))
            self.steps[-1] = step
            self._drivers_are_safe &= step.verb not in _OVERRIDES
            if step.verb == "restart":
                self._observe(self.simulation.restart())
            elif step.verb not in ("wait", "expect"):
                self._observe(self.simulation.act(step.verb, step.args))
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
        self._raise_first(self._monitor.advance(self.now_ms + 1))

    def _observe(self, records: list[StepRecord]) -> None:
        for record in records:
            for event in record.events:
                kind, element, data = event.type, event.element or "", event.data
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
        self._look_for_accidents()

    def _raise_first(self, findings: list[HazardFinding]) -> None:
        for at_ms, _, hazard in findings:
            raise ViolationError(Violation(hazard.code, hazard.element, at_ms, hazard.text))

    def _look_for_accidents(self) -> None:
        """Raises ViolationError if a train has met with an accident.

        The simulator knows where the trains truly are, which no event tells.
        """
        for incident in self.railway.state.incidents if self._drivers_are_safe else ():
            if incident.kind == "passed_at_stop":  # the signal dropped in the driver's face
                self._drivers_are_safe = False
                return
            text = f"Train {incident.train} {incident.kind.replace('_', ' ')} at {incident.place}"
            raise ViolationError(Violation("accident", incident.kind, incident.at_ms, text))
