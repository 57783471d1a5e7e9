"""Keeps the tables of counters and their uses."""

from collections.abc import Sequence

from django.db.models import Exists, OuterRef

from diagnostics.models import Counter, CounterUse
from diagnostics.models.counters import AUTOMATIC
from history.projection import Projector
from journal.bulk import copy_rows, delete_rows
from journal.events import StoredEvent
from journal.models import Site

INCREMENTED = "counter.incremented"

_COLUMNS = (
    *("site_id", "position", "element", "counter", "value"),
    *("time", "actor", "note", "emergency", "derived"),
)


class CounterProjector(Projector):
    name = "counters"
    types = frozenset({INCREMENTED})

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        names = {(event.element or "", event.data["counter"]) for event in events}
        Counter.objects.bulk_create(
            [Counter(site=site, element=element, name=name) for element, name in names],
            ignore_conflicts=True,
        )
        copy_rows(CounterUse, _COLUMNS, [_use(site, event) for event in events])

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        delete_rows(CounterUse, _COLUMNS[:4], [_use(site, event)[:4] for event in events])
        used = CounterUse.objects.filter(
            site=site, element=OuterRef("element"), counter=OuterRef("name")
        )
        Counter.objects.filter(~Exists(used), site=site).delete()

    def reset(self, site: Site) -> None:
        Counter.objects.filter(site=site).delete()
        CounterUse.objects.filter(site=site).delete()


def _use(site: Site, event: StoredEvent) -> tuple[object, ...]:
    counter, note = event.data["counter"], str(event.data.get("note") or "")
    # An import counts by itself where its log gives the uses but not the counter's value.
    derived = bool(event.part) or event.data.get("derived") is True
    return (
        *(site.pk, event.position, event.element or "", counter, event.data["value"]),
        *(event.time, event.actor or "", note, counter not in AUTOMATIC, derived),
    )
