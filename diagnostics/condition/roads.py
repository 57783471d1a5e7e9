"""Keeps which sections each crossing's road lies in, as layouts and state events tell."""

from collections.abc import Collection, Iterable, Sequence

from django.db.models import JSONField
from django.db.models.fields.json import KeyTransform
from django.db.models.functions import Cast

from diagnostics import pending_work
from diagnostics.condition.durations import CROSSING
from diagnostics.models import CrossingRoadSection
from history.corrections import Corrections
from history.events import derived_history_of
from history.layouts import layout_of
from journal.bulk import columns_of, delete_rows, execute
from journal.events import StoredEvent
from journal.models import Site
from journal.times import EARLIEST

# A crossing and one of its sections.
Road = tuple[str, str]


def add_islands(site: Site, states: Sequence[StoredEvent]) -> None:
    if islands := [(e.element, e.data["island"]) for e in states if "island" in e.data]:
        _add(site, _named(islands, derived_history_of(site).corrections))


def refresh(site: Site, crossings: Collection[str] | None = None) -> None:
    """Work out the roads again, of some crossings or of all."""
    history = derived_history_of(site)
    stored = set(CrossingRoadSection.objects.filter(site=site).values_list("crossing", "section"))
    layouts = (layout_of(period.value) for period in history.corrections.layouts.periods)
    drawn = [
        (name, list(crossing.road_sections))
        for layout in filter(None, layouts)
        for name, crossing in layout.crossings.items()
    ]
    asked = {crossing for crossing, _ in stored} if crossings is None else set(crossings)
    # The suffix is what leads to the index of states.
    states = history.events().filter(type__endswith=".changed", type=CROSSING, element__in=asked)
    island = KeyTransform("island", Cast("data_json", JSONField()))
    told = states.values_list("element", island).distinct()
    wanted = _named([*drawn, *told], history.corrections)
    gone = [road for road in stored - wanted if road[0] in asked]
    keys = [(site.pk, *road) for road in gone]
    delete_rows(CrossingRoadSection, ("site_id", "crossing", "section"), keys)
    _mark(site, [crossing for crossing, _ in gone])
    _add(site, wanted - stored)


def _named(islands: Iterable[tuple[str | None, object]], corrections: Corrections) -> set[Road]:
    return {
        (corrections.name_of(crossing), corrections.name_of(str(section)))
        for crossing, island in islands
        if crossing and island
        for section in (island if isinstance(island, list) else [island])
    }


def _add(site: Site, roads: set[Road]) -> None:
    if roads:
        added = execute(
            "INSERT INTO diagnostics_road (site_id, crossing, section)"
            " SELECT %s, * FROM unnest(%s::text[], %s::text[])"
            " ON CONFLICT DO NOTHING RETURNING crossing",
            [site.pk, *columns_of(roads)],
        )
        _mark(site, [name for (name,) in added])


def _mark(site: Site, crossings: Iterable[str]) -> None:
    pending_work.mark(site, CROSSING, {name.encode(): (EARLIEST, EARLIEST) for name in crossings})
