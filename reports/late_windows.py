"""Maintenance windows that were entered after their start, and so changed figures afterwards."""

from collections.abc import Sequence
from datetime import timedelta

from diagnostics.models import Window
from journal.events import DESK_SOURCE
from reports.content import LateWindow
from reports.coverage.sources import Coverage
from reports.faults import shortened

# A start is typed to the minute, so a window "from now" is always some seconds old.
_TYPING = timedelta(minutes=1)


def late_windows(coverage: Coverage, windows: Sequence[Window]) -> list[LateWindow]:
    if not windows:
        return []
    events = coverage.history.events().filter(position__in=[each.position for each in windows])
    entered = {
        # A planning system may date a window by its start. Its arrival shows when it was known.
        position: (
            time if source == DESK_SOURCE or coverage.files.holds(position) else arrival,
            source,
        )
        for position, source, time, arrival in events.values_list(
            "position", "source", "time", "recorded_at"
        )
    }
    found = []
    for each in windows:
        entered_at, source = entered.get(each.position, (each.start, ""))
        if entered_at > each.start + _TYPING:
            who, why = shortened(each.actor or source), shortened(each.note)
            found.append(
                LateWindow(each.start, each.end, entered_at, each.position, each.element, who, why)
            )
    return found
