"""The tables of diagnostics, all derived from the journal."""

from diagnostics.models.alarms import Action, ActionKind, Alarm, AlarmState
from diagnostics.models.base import PendingWork
from diagnostics.models.clocks import ClockSample
from diagnostics.models.condition import (
    BaselineRestart,
    CrossingRoadSection,
    Limit,
    Reading,
    Series,
)
from diagnostics.models.counters import Counter, CounterUse
from diagnostics.models.curves import CurveReference, Throw
from diagnostics.models.observation import ChangedHour, ElementSource, LiveSource, Silence, Source
from diagnostics.models.occurrences import (
    COMMON_CAUSES,
    PRIORITY,
    Fault,
    FaultMark,
    Occurrence,
    Origin,
    Severity,
)
from diagnostics.models.rules import LoggerBreak, RuleVersion
from diagnostics.models.traces import TraceDay
from diagnostics.models.windows import Window

__all__ = [
    "COMMON_CAUSES",
    "PRIORITY",
    "Action",
    "ActionKind",
    "Alarm",
    "AlarmState",
    "BaselineRestart",
    "ChangedHour",
    "ClockSample",
    "Counter",
    "CounterUse",
    "CrossingRoadSection",
    "CurveReference",
    "ElementSource",
    "Fault",
    "FaultMark",
    "Limit",
    "LiveSource",
    "LoggerBreak",
    "Occurrence",
    "Origin",
    "PendingWork",
    "Reading",
    "RuleVersion",
    "Series",
    "Severity",
    "Silence",
    "Source",
    "Throw",
    "TraceDay",
    "Window",
]
