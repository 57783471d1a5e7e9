"""Registers each element that a site's events or layouts name."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import chain

import msgspec

from history.corrections import Corrections, LayoutData, read_data
from history.events import derived_history_of
from history.models import Mention
from history.projection import Projector
from history.timeline import spans_by_key
from journal.bulk import columns_of, execute
from journal.events import CORRECTION_TYPES, DESK_SOURCE, LAYOUT_LOADED, StoredEvent
from journal.models import Element, Site
from journal.times import LATEST

CONTACT = "contact"

_COUNT = """
    INSERT INTO history_mention AS known (site_id, element, type, source, events, first_time)
    SELECT %s, * FROM unnest(%b::text[], %b::text[], %b::text[], %b::bigint[], %b::timestamptz[])
    ON CONFLICT (site_id, element, type, source) DO UPDATE
    SET events = known.events + excluded.events,
        first_time = least(known.first_time, excluded.first_time)
    RETURNING element, type, source, events, first_time
"""


class ElementProjector(Projector):
    """Keeps Mention, and from it and the layouts each element's kind and station."""

    name = "elements"
    version = 2

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        mentioned = {mention.element for mention in _count(site, events, +1)}
        _register(site, mentioned | _names_in_lists(site, events))

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        touched = _count(site, events, -1)
        standing = derived_history_of(site).events().order_by("time").values_list("time", flat=True)
        for each in touched:
            own = {"element": each.element, "type": each.type, "source": each.source}
            row = Mention.objects.filter(site=site, **own)
            if each.events:
                # The rest may be withdrawn too, and waiting for their turn.
                first = standing.filter(time__gte=each.first_time, **own).first()
                row.update(first_time=first or LATEST)
            else:
                row.delete()
        _register(site, {each.element for each in touched} | _names_in_lists(site, events))

    def reconsider(self, site: Site, before: Corrections, after: Corrections) -> None:
        old, new = _listed_elements(site, before), _listed_elements(site, after)
        _register(site, {name for name in old | new if old.get(name) != new.get(name)})

    def reset(self, site: Site) -> None:
        Element.objects.filter(site=site).delete()
        Mention.objects.filter(site=site).delete()


class CorrectionCheck(Projector):
    """Fails on a correction that cannot be read, so that it becomes an alarm."""

    name = "corrections"
    types = frozenset(CORRECTION_TYPES)
    source = DESK_SOURCE

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        for event in events:
            read_data(event.type, event.data)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        pass

    def reset(self, site: Site) -> None:
        pass


def _listed_elements(site: Site, corrections: Corrections) -> dict[str, tuple[str, str]]:
    """The kind and station of each element in a layout. The latest layout has the last word."""
    lists = []
    # A layout event from a file, under another source, is no layout. Its list still counts.
    events = derived_history_of(site).events().filter(type=LAYOUT_LOADED)
    for event in events.exclude(source=DESK_SOURCE).order_by("time", "id"):
        with suppress(msgspec.ValidationError):
            lists.append(msgspec.convert(event.data, LayoutData).elements)
    lists += [period.value.elements for period in corrections.layouts.periods]
    listed: dict[str, tuple[str, str]] = {}
    for each in chain(*lists):
        name = corrections.name_of(each.name)
        listed[name] = each.kind or listed.get(name, ("", ""))[0], each.station
    return listed


def _names_in_lists(site: Site, events: Sequence[StoredEvent]) -> set[str]:
    lists = [e.data for e in events if e.type == LAYOUT_LOADED and e.source != DESK_SOURCE]
    if not lists:
        return set()
    name_of = derived_history_of(site).corrections.name_of
    return {name_of(e.name) for data in lists for e in msgspec.convert(data, LayoutData).elements}


def _count(site: Site, events: Sequence[StoredEvent], sign: int) -> list[Mention]:
    """Add or take away. Returns the mentions that ran out, or whose first event is among these."""
    keyed = [
        ((event.element, event.type, event.source), event.time)
        for event in events
        if event.element is not None
        if event.source != DESK_SOURCE or event.type not in CORRECTION_TYPES
    ]
    if not keyed:
        return []
    counts, spans = Counter(key for key, _ in keyed), spans_by_key(keyed)
    rows = [(*key, sign * count, spans[key][0]) for key, count in counts.items()]
    return [
        Mention(element=element, type=type, source=source, events=count, first_time=first)
        for element, type, source, count, first in execute(_COUNT, [site.pk, *columns_of(rows)])
        if not count or first == spans[element, type, source][0]
    ]


def _register(site: Site, names: Collection[str]) -> None:
    """A layout has the last word on a kind. Without one, the first state event gives it."""
    if not names:
        return
    kinds: dict[str, str] = {}
    families = defaultdict(set)
    for name, type in execute(
        "SELECT element, type FROM history_mention WHERE site_id = %s AND element = ANY(%b::text[])"
        ' ORDER BY first_time, type COLLATE "C"',
        [site.pk, list(names)],
    ):
        kind, _, what = type.partition(".")
        if not kinds.setdefault(name, "") and what == "changed" and kind != CONTACT:
            kinds[name] = kind
        families[name].add(kind)
    for name, own in families.items():
        # A relay may bear the name of what it detects, and the equipment is what counts.
        if CONTACT in own and "fault" not in own and not kinds[name]:
            kinds[name] = CONTACT
    listed = _listed_elements(site, derived_history_of(site).corrections)
    rows = [
        (name, kind or kinds.get(name, ""), station)
        for name in sorted(names)
        if name in kinds or name in listed
        for kind, station in [listed.get(name, ("", ""))]
    ]
    if rows:
        execute(
            "INSERT INTO journal_element (site_id, name, kind, station)"
            " SELECT %s, * FROM unnest(%b::text[], %b::text[], %b::text[])"
            " ON CONFLICT (site_id, name)"
            " DO UPDATE SET kind = excluded.kind, station = excluded.station",
            [site.pk, *columns_of(rows)],
        )
    if gone := set(names) - {row[0] for row in rows}:
        Element.objects.filter(site=site, name__in=gone).delete()
