"""Every table here is derived from the journal."""

from diagnostics.models.alarms import Action, ActionKind, Alarm, AlarmState
from diagnostics.models.condition import Limit, Reading, Road, Series
from diagnostics.models.counters import Counter, CounterUse
from diagnostics.models.observation import Change, ElementSource, Silence, Source
from diagnostics.models.occurrences import (
    COMMON_CAUSES,
    PRIORITY,
    Fault,
    FaultMark,
    Occurrence,
    Origin,
    Severity,
)
from diagnostics.models.stale import Stale
from diagnostics.models.windows import Window

__all__ = [
    "COMMON_CAUSES",
    "PRIORITY",
    "Action",
    "ActionKind",
    "Alarm",
    "AlarmState",
    "Change",
    "Counter",
    "CounterUse",
    "ElementSource",
    "Fault",
    "FaultMark",
    "Limit",
    "Occurrence",
    "Origin",
    "Reading",
    "Road",
    "Series",
    "Severity",
    "Silence",
    "Source",
    "Stale",
    "Window",
]
