"""The maintenance events and their data. Journals keep these for ever: add, never change.

Fault records, assets, jobs, restrictions and shift reports are numbered. Each event holds the
whole of one, so a correction is simply its next revision.
"""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct

from diagnostics.alarms.anchors import Anchor
from history.corrections import Instant

PLANNED, DONE = "task.planned", "task.done"
PLAN_ENDED = "maintenance.plan_ended"
TEST_WITHDRAWN = "maintenance.test_withdrawn"
FAULT_RECORDED = "maintenance.fault_recorded"
ASSET_RECORDED = "maintenance.asset_recorded"
JOB_RECORDED = "maintenance.job_recorded"
RESTRICTION_RECORDED = "maintenance.restriction_recorded"
FILE_ATTACHED = "maintenance.file_attached"
SHIFT_SIGNED = "maintenance.shift_signed"
LISTS_SET = "maintenance.lists_set"


class Data(Struct, kw_only=True, omit_defaults=True, frozen=True):
    """The base of all that is stored."""


class Measurement(Data, frozen=True):
    """What a plan asks to be measured or, with a `value`, what was."""

    name: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    value: float | None = None

    @property
    def is_within_limits(self) -> bool:
        if self.value is None:
            return False
        is_low = self.low is not None and self.value < self.low
        return not is_low and (self.high is None or self.value <= self.high)


class PlanData(Data, frozen=True):
    """With both `every` and `operations`, the test is due at whichever comes first."""

    task: str
    first_due: date
    every: str = ""
    kind: str = ""
    operations: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    # Replacing this part starts the count of operations again.
    part: str = ""
    checklist: list[str] = []
    measurements: list[Measurement] = []


class PlanEndData(Data, frozen=True):
    task: str
    kind: str = ""


class Check(Data, frozen=True):
    text: str
    done: bool


class Sighting(Data, frozen=True):
    """When the journal last showed the element in one of the states that a test calls for."""

    state: str
    time: Instant | None = None
    position: int | None = None


class WarningTimes(Data, frozen=True):
    closures: int
    shortest_s: float
    longest_s: float


class Evidence(Data, frozen=True):
    kind: str
    since: Instant
    states: list[Sighting]
    warning_times: WarningTimes | None = None


class ResultData(Data, frozen=True):
    task: str
    result: Literal["pass", "fail"]
    note: str = ""
    checklist: list[Check] = []
    measurements: list[Measurement] = []
    evidence: Evidence | None = None


class WithdrawalData(Data, frozen=True):
    # The key of the test's entry.
    test: str
    task: str
    reason: str


class NumberedData(Data, kw_only=True, frozen=True):
    """Both count from 1. They are 0 only until the entry is signed."""

    number: Annotated[int, Meta(ge=0, lt=2**31)] = 0
    revision: Annotated[int, Meta(ge=0, lt=2**31)] = 0


class Trouble(Data, frozen=True):
    """What was wrong with one element, as the person saw it.

    It has a `code` if the journal knew of it. Then `anchor` and `recorded_element` say which
    recorded event was behind it, so that it follows corrections of clocks and names.
    """

    element: str
    start: Instant
    end: Instant | None = None
    code: str = ""
    alarm: str = ""
    recorded_element: str = ""
    anchor: Anchor | None = None


class FaultData(NumberedData, kw_only=True, frozen=True):
    troubles: Annotated[list[Trouble], Meta(min_length=1)]
    reported_at: Instant
    attended_at: Instant | None = None
    restored_at: Instant | None = None
    reported_by: str = ""
    symptom: str = ""
    # A telephoned fault is down time, unless the equipment went on working.
    kept_working: bool = False
    part: str = ""
    cause: str = ""
    remedy: str = ""
    no_fault_found: bool = False
    wrong_side: bool = False
    trains_held: int | None = None
    party: str = ""
    disputed: bool = False
    note: str = ""
    # The numbers of the part that failed and of the one fitted, and the failed one's type.
    failed_asset: int | None = None
    fitted_asset: int | None = None
    equipment_type: str = ""
    # It was entered by mistake, and counts for nothing. Its number stays used.
    cancelled: bool = False
    # Why this revision was made.
    reason: str = ""


class AssetData(NumberedData, kw_only=True, frozen=True):
    """One physical thing. Without a `part` it is the element as a whole."""

    part: str = ""
    make: str = ""
    type: str = ""
    serial: str = ""
    supplier: str = ""
    warranty_until: date | None = None
    place: str = ""
    installed: date | None = None
    note: str = ""
    removed_at: Instant | None = None
    # The asset that it took the place of, when, and the fault record that led to it.
    replaces: int | None = None
    fitted_at: Instant | None = None
    record: int | None = None


class JobData(NumberedData, kw_only=True, frozen=True):
    title: str
    due: date
    owner: str = ""
    note: str = ""
    # Those of the alarm that it was made from.
    severity: str = ""
    trouble: Trouble | None = None
    window_from: Instant | None = None
    window_to: Instant | None = None
    state: Literal["open", "done", "cancelled"] = "open"
    closed_at: Instant | None = None


class RestrictionData(NumberedData, kw_only=True, frozen=True):
    state: Literal["clamped", "disconnected", "temporary_repair"]
    since: Instant
    note: str = ""
    imposed_by: str = ""
    lifted_at: Instant | None = None


class FileData(NumberedData, kw_only=True, frozen=True):
    """A photo or document. `entry` is the key of what it belongs to, such as `asset-3`."""

    entry: str
    name: str
    sha256: str
    size: int
    removed: bool = False


class ShiftLine(Data, frozen=True):
    section: str
    text: str
    element: str = ""
    time: Instant | None = None


class ShiftData(NumberedData, kw_only=True, frozen=True):
    """One site's part of a shift report, worded as the relief read it."""

    start: Instant
    end: Instant
    lines: list[ShiftLine]
    note: str = ""


class ListsData(NumberedData, kw_only=True, frozen=True):
    parts: list[str]
    causes: list[str]
    remedies: list[str]
    parties: list[str]


SHAPES: dict[str, type[Data]] = {
    PLANNED: PlanData,
    PLAN_ENDED: PlanEndData,
    DONE: ResultData,
    TEST_WITHDRAWN: WithdrawalData,
    FAULT_RECORDED: FaultData,
    ASSET_RECORDED: AssetData,
    JOB_RECORDED: JobData,
    RESTRICTION_RECORDED: RestrictionData,
    FILE_ATTACHED: FileData,
    SHIFT_SIGNED: ShiftData,
    LISTS_SET: ListsData,
}


def key_of(type: str, number: int) -> str:
    """What all revisions of a numbered entry share, such as `fault-12`."""
    return f"{type.partition('.')[2].partition('_')[0]}-{number}"
