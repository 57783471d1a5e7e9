"""Keeps the table of passages."""

from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import pairwise

import msgspec
from msgspec.structs import replace

from diagnostics.trains.models import Passage
from diagnostics.trains.movements import Movement, Step
from diagnostics.trains.topology import OUTSIDE, Topology
from journal.bulk import copy_rows, delete_rows, digest, execute
from journal.models import Site
from journal.times import from_ms

_COLUMNS = (
    *("site_id", "id", "number", "began_at", "ended_at", "ending", "settled_at"),
    *("sections", "signal_names", "held_s", "steps_json"),
)
# Times are known to about a second, which says too little of a shorter run.
_LEAST_TIMED_MS = 3_000

PassageRow = tuple[object, ...]


def passage_row(
    train: Movement,
    ending: str,
    settled_at: datetime,
    topology: Topology,
    name_of: Callable[[str], str] | None,
) -> PassageRow:
    """A train as it is stored. `name_of` gives the history's names, where they differ."""
    steps = train.steps
    if topology.layout.lengths_known:
        _add_speeds(steps, topology)
    if name_of:
        steps = [_renamed(step, name_of) for step in steps]
    began_at, signals = from_ms(steps[0].entered_ms), [e.signal for e in steps if e.signal]
    ended_ms = max(step.left_ms or step.entered_ms for step in steps)
    return (
        f"{began_at:%Y%m%dT%H%M%S}Z-{digest(train.id)[:3].hex()}",
        *(train.number, began_at, from_ms(ended_ms) if ending else None, ending, settled_at),
        [step.section for step in steps],
        [each.signal for each in signals],
        sum(each.held_ms for each in signals) / 1000,
        msgspec.json.encode(steps).decode(),
    )


def replace_passages(
    site: Site, rows: Sequence[PassageRow], since: datetime, until: datetime
) -> None:
    """Put these in place of those that were settled from one time until before another."""
    execute(
        "DELETE FROM trains_passage WHERE site_id = %s AND settled_at >= %s AND settled_at < %s",
        [site.pk, since, until],
    )
    # A correction may have settled one earlier than before.
    by_id = {row[0]: (site.pk, *row) for row in rows}
    delete_rows(Passage, ("site_id", "id"), [(site.pk, id) for id in by_id])
    copy_rows(Passage, _COLUMNS, list(by_id.values()))


def _add_speeds(steps: Sequence[Step], topology: Topology) -> None:
    came_from = (OUTSIDE, *(step.section for step in steps))
    for behind, (step, after) in zip(came_from, pairwise(steps), strict=False):
        taken_ms = after.entered_ms - step.entered_ms
        if step.is_timed and after.is_timed and taken_ms >= _LEAST_TIMED_MS:
            for way in topology.ways[step.section].get(after.section, ()):
                if way.behind == behind:
                    step.speed_kmh = round(way.length_m * 3600 / taken_ms, 1)


def _renamed(step: Step, name_of: Callable[[str], str]) -> Step:
    return replace(
        step,
        section=name_of(step.section),
        signal=step.signal and replace(step.signal, signal=name_of(step.signal.signal)),
        roads=[(name_of(name), warning_ms) for name, warning_ms in step.roads],
    )
