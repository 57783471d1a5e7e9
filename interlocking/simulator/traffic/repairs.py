"""Random failures, and the maintainer who repairs them and asks for their resets."""

import math
from typing import TYPE_CHECKING

from msgspec import Struct

from interlocking.logic.messages import LogicEvent
from interlocking.simulator.traffic.panel import DAY_MS, MINUTE_MS, Staff

if TYPE_CHECKING:
    from interlocking.simulator.field.field import Field

# The failures that strike without warning, by kind of element. A word twice is twice as common.
_FAILURES = {
    "point": ("stuck", "stuck", "detection"),
    "signal": ("red", "aux-red", "green", "yellow"),
    "section": ("miscount", "miscount", "sensor"),
    "crossing": (
        *("filament", "filament", "mains", "mains", "charger", "door"),
        *("lamp", "barrier", "boom", "link", "channel"),
    ),
}
_POWER_CUT_CHANCE = 0.08
_POWER_CUT_S = (1, 300)
_CALL_OUT_MS = (20 * MINUTE_MS, 90 * MINUTE_MS)
_LIVE_CALL_OUT_MS = (2 * MINUTE_MS, 5 * MINUTE_MS)  # somebody is watching
_ROUND_MS = MINUTE_MS
_SEARCH_MS = 2 * MINUTE_MS


class RepairJob(Struct):
    element: str
    failure: tuple[str, ...]
    worn: str | None = None
    due_ms: int | None = None  # None until the failure shows
    repaired: bool = False


class RepairsState(Struct):
    jobs: list[RepairJob] = []


class Repairs(Staff[RepairsState]):
    kind = "repairs"

    def __init__(self, field: "Field") -> None:
        super().__init__(field, "", RepairsState())

    def begin(self) -> None:
        for job in self.state.jobs:
            if self.traffic.live and job.due_ms is not None:
                job.due_ms = min(job.due_ms, self.now_ms + _LIVE_CALL_OUT_MS[1])
        self.stop_timer("strike")
        if per_day := self.traffic.state.failures_per_day:
            self.start_timer("strike", round(-DAY_MS / per_day * math.log(1 - self.field.random())))

    def busy(self, element: str) -> bool:
        return any(job.element == element and job.due_ms is not None for job in self.state.jobs)

    def report_failure(
        self, element: str, failure: tuple[str, ...], worn: str | None = None
    ) -> None:
        self.state.jobs.append(RepairJob(element, failure, worn))
        if not self.timer_runs("round"):
            self.start_timer("round", _ROUND_MS)

    def on_timer(self, timer: str) -> None:
        if timer == "round":
            self.state.jobs = [job for job in self.state.jobs if not self._work(job)]
            if self.state.jobs:
                self.start_timer("round", _ROUND_MS)
        elif self.traffic.running:
            self._inject_failure()
            self.begin()

    def _inject_failure(self) -> None:
        elements = self.field.layout.elements
        if self.field.random() < _POWER_CUT_CHANCE:
            self.field.unit("supply", "").do_power_cut(str(self.random_between(*_POWER_CUT_S)))
            return
        kind = self.pick([kind for kind in _FAILURES if kind in elements.values()])
        name = self.pick([name for name in elements if elements[name] == kind])
        if all(job.element != name for job in self.state.jobs):
            failure = (self.pick(list(_FAILURES[kind])),)
            self._act("fail", name, failure)
            self.report_failure(name, failure)

    def _act(self, action: str, element: str, failure: tuple[str, ...]) -> None:
        for device in self.field.named[element]:
            if failure[0] in device.failures:
                getattr(device, action)(*failure)
                device.schedule_update()

    def _is_noticed(self, job: RepairJob) -> bool:
        """Whether a failure has shown itself.

        A failed drive, or a relay too weak to pick up, is found only when next used.
        """
        if job.element in self.field.points and job.failure[0] in ("stuck", "slow"):
            machine = self.field.points[job.element].state
            return machine.target is not None and not machine.driven
        if job.failure[0] == "supply":
            return not self.field.unit("detection", job.element).state.relay_up
        if job.failure[0] in ("barrier", "slow"):
            booms = self.railway.true_field.drives(job.element).state.booms.values()
            return not booms or any(boom.failed for boom in booms)
        return True

    def _work(self, job: RepairJob) -> bool:
        """Takes a job a stage further; true once it is done."""
        if job.due_ms is None:
            if self._is_noticed(job):
                job.due_ms = self.now_ms + self.random_between(
                    *(_LIVE_CALL_OUT_MS if self.traffic.live else _CALL_OUT_MS)
                )
        elif job.repaired:
            return self._reset(job)
        elif self.now_ms >= job.due_ms:
            self._act("repair", job.element, job.failure)
            if job.worn is not None:
                self.traffic.wear.renew(job.worn)
            job.repaired = True
        return False

    def _reset(self, job: RepairJob) -> bool:
        name, kind = job.element, self.field.layout.elements[job.element]
        if kind == "section" and self.field.unit("detection", name).state.count.error:
            if name in self.sections_with_trains():
                return False
            self.command("reset-section", name)
        elif kind == "crossing" and self.railway.true_field.drives(name).state.stop_before:
            others = (j for j in self.state.jobs if j.element == name and j.due_ms is not None)
            if all(other.repaired for other in others):
                self.command("reset-crossing", name)
        return True


class LostTrainState(Struct):
    lost: bool = False


class LostTrainSearch(Staff[LostTrainState]):
    """Resets a block section that has lost its train, once it is seen to be empty (L9)."""

    kind = "lost-train-search"

    def is_changed_by(self, event: LogicEvent) -> bool:
        return event.type.startswith("fault.") and event.data["code"] == "train_lost"

    def on_event(self, event: LogicEvent) -> None:
        self.state.lost = event.type == "fault.raised"
        self.schedule_update()

    def begin(self) -> None:
        self.schedule_update()

    def update(self) -> None:
        if not self.state.lost or self.traffic.state.pace is None:
            self.stop_timer("search")
        elif not self.timer_runs("search"):
            self.start_timer("search", _SEARCH_MS)

    def on_timer(self, timer: str) -> None:
        if self.name not in self.sections_with_trains():
            self.command("reset-section", self.name)
