"""Notes each curve as it comes. Learning and judging wait until the site has caught up."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from diagnostics import pending_work
from diagnostics.condition.restarts import RESTARTED, restart_of
from diagnostics.curves.findings import update_findings
from diagnostics.curves.shapes import CURVE_RECORDED
from diagnostics.curves.throws import judge_throws
from diagnostics.models import CurveReference, Throw
from diagnostics.observation.clock import split_premature
from history.projection import Projector
from history.timeline import spans_by_key
from journal.bulk import copy_rows, delete_rows
from journal.events import DESK_SOURCE, StoredEvent
from journal.models import Site
from journal.times import EARLIEST, LATEST

_COLUMNS = ("site_id", "position", "element", "time", "source", "event_id", "direction")
_LONGEST_DIRECTION = 40


class CurveProjector(Projector):
    """Its findings and readings are the condition projector's, which also keeps the restarts."""

    name = "curves"
    version = 2
    types = frozenset({CURVE_RECORDED, RESTARTED})

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        rows = [
            (site.pk, e.position, e.element, e.time, e.source, e.id, _direction(e))
            for e in _mark(site, events)
        ]
        copy_rows(Throw, _COLUMNS, rows)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        keys = [(site.pk, event.position) for event in _mark(site, events)]
        delete_rows(Throw, ("site_id", "position"), keys)

    def advance(self, site: Site, now: datetime) -> bool:
        # Machines are compared with each other, so no finding is made before all are judged.
        is_unfinished = judge_throws(site)
        if not is_unfinished:
            update_findings(site)
        return is_unfinished

    def reset(self, site: Site) -> None:
        for model in (Throw, CurveReference):
            model.objects.filter(site=site).delete()


def _mark(site: Site, events: Sequence[StoredEvent]) -> list[StoredEvent]:
    """Note which machines must be looked at again. Returns the believable curves."""
    events = [event for event in split_premature(events)[0] if event.element]
    curves = [event for event in events if event.type == CURVE_RECORDED]
    instants = [(event.element or "", event.time) for event in curves]
    for event in events:
        if event.type == RESTARTED and event.source == DESK_SOURCE:
            restart = restart_of(site, event)
            if not restart.quantities:
                own = Throw.objects.filter(site=site, element=restart.element)
                own.filter(time__gte=restart.since).update(awaits_verdict=True)
                # The reference before it may have been learnt from throws after it.
                before = max(restart.since - timedelta.resolution, EARLIEST)
                instants += [(restart.element, before), (restart.element, LATEST)]
    spans = {element.encode(): span for element, span in spans_by_key(instants).items()}
    pending_work.mark(site, pending_work.THROWS, spans)
    return curves


def _direction(event: StoredEvent) -> str:
    direction = event.data.get("direction")
    return direction.strip().lower()[:_LONGEST_DIRECTION] if isinstance(direction, str) else ""
