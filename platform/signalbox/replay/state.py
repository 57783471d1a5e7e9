"""The state at an instant: each element's last state event at or before it."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

import msgspec
from django.db.models import QuerySet
from msgspec import Struct

from history.archive.reading import LAST_MINUTES, files_between
from history.events import History, history_of
from history.models import HistoryEvent
from history.wiring import CONTACT_CHANGED
from journal.bulk import execute
from journal.events import DESK_SOURCE
from journal.models import Site
from signalbox.replay.diagnosis import UnknownSpan, derived_data
from signalbox.replay.diagrams import diagram_at

STATE_SUFFIX = ".changed"
# Events of one instant go by the sender's count, then by id, never by their arrival.
TIME_ORDER = ("time", "seq", "id", "source")

# Both steps are probes of the index event_by_state, one for each element, so the cost does not
# grow with the history. The first hops from name to name, as PostgreSQL 15 has no skip scan.
_NEXT_NAME = """
    SELECT element FROM history_event
    WHERE site_id = %(site)s AND type LIKE '%%.changed' AND (%(overlaid)s OR NOT overlaid) AND {}
    ORDER BY element LIMIT 1
"""
_ALL_NAMES = f"""
    ({_NEXT_NAME.format("element IS NOT NULL")})
    UNION ALL SELECT ({_NEXT_NAME.format("element > name")}) FROM names WHERE name IS NOT NULL
"""
_GIVEN_NAMES = "SELECT unnest(%(names)s::text[])"
_LAST_STATES = """
    WITH RECURSIVE names (name) AS ({names})
    SELECT name, last.* FROM names CROSS JOIN LATERAL (
        SELECT type, data, time, position FROM (
            SELECT type, data, time, position, seq, id, source FROM history_event AS event
            WHERE site_id = %(site)s AND type LIKE '%%.changed' AND element = name
                AND time <= %(time)s AND source <> %(desk)s AND {standing}
                AND source = coalesce(%(source)s, source)
                AND (type <> %(contact)s OR name <> ALL(%(wired)s::text[]))
            ORDER BY time DESC FETCH FIRST ROW WITH TIES
        ) AS simultaneous
        ORDER BY seq DESC, id DESC, source DESC LIMIT 1
    ) AS last
    WHERE name <> ALL(%(left_out)s::text[])
"""


class ElementState(Struct, kw_only=True):
    element: str
    kind: str
    data: dict[str, Any]
    since: datetime
    position: int
    # False while its sources are silent: `data` is then only what was last heard.
    observed: bool = True


class OpenFault(Struct, kw_only=True):
    element: str | None
    code: str
    ref: str | None
    severity: str
    text: str
    raised_at: datetime
    cleared_at: datetime | None
    position: int


class SiteState(Struct, kw_only=True):
    time: datetime
    # Of the layout.loaded event in force.
    layout_position: int | None
    elements: list[ElementState]
    faults: list[OpenFault]


def state_at(site: Site, time: datetime) -> SiteState:
    elements = last_states(site, time)
    gaps = (gap for gap in unknown_spans(site, time, time) if gap.start < time < gap.end)
    unobserved = {name for gap in gaps for name in gap.elements}
    for each in elements:
        each.observed = each.element not in unobserved
    faults = [
        OpenFault(
            element=fault.element,
            code=fault.code,
            ref=fault.ref,
            severity=fault.severity_at(time),
            text=fault.text,
            raised_at=fault.raised_at,
            cleared_at=fault.cleared_at,
            position=fault.position,
        )
        for fault in derived_data().faults(site, time, time, None)
        if fault.is_open_at(time)
    ]
    site_diagram = diagram_at(site, time)
    position = site_diagram.position if site_diagram else None
    return SiteState(time=time, layout_position=position, elements=elements, faults=faults)


def unknown_spans(site: Site, start: datetime, end: datetime) -> list[UnknownSpan]:
    """When elements were not observed, or their changes are in the archive."""
    spans = derived_data().gaps(site, start, end)
    if archived := files_between(site, start, end).values_list("first_time", "last_time"):
        names = list(site.elements.values_list("name", flat=True))
        spans += [
            UnknownSpan(first - timedelta.resolution, last - LAST_MINUTES, names)
            for first, last in archived
            if first and last and first < last - LAST_MINUTES
        ]
    return spans


def last_states(
    site: Site, time: datetime, names: Collection[str] | None = None, source: str | None = None
) -> list[ElementState]:
    """The last state of the named elements, or of all but the contacts that the wiring reads.

    One that had no state yet, or none from `source` if that is given, is left out.
    """
    history = history_of(site)
    standing, values = history.sql("event")
    contacts, wired = history.corrections.outputs_by_contact, _wired_elements(history)
    left_out = {*history.corrections.aliases, *(contacts.keys() - wired if names is None else ())}
    rows = execute(
        _LAST_STATES.format(names=_ALL_NAMES if names is None else _GIVEN_NAMES, standing=standing),
        {
            "site": site.pk,
            "time": time,
            "desk": DESK_SOURCE,
            "source": source,
            "names": list(names or ()),
            "overlaid": history.overlaid,
            "left_out": list(left_out),
            "contact": CONTACT_CHANGED,
            "wired": list(wired),
            **values,
        },
    )
    return [
        ElementState(
            element=name,
            kind=type.removesuffix(STATE_SUFFIX),
            data=msgspec.json.decode(data),
            since=since,
            position=position,
        )
        for name, type, data, since, position in rows
    ]


def state_events(site: Site) -> QuerySet[HistoryEvent]:
    history = history_of(site)
    states = history.events().filter(type__endswith=STATE_SUFFIX).exclude(source=DESK_SOURCE)
    wired = _wired_elements(history)
    return states.exclude(type=CONTACT_CHANGED, element__in=wired) if wired else states


def _wired_elements(history: History) -> set[str]:
    """The elements that bear the name of a contact. Their state is the one that is derived."""
    outputs, contacts = history.corrections.outputs, history.corrections.outputs_by_contact
    return {each.element for each in outputs.values() if each.is_state and each.element in contacts}
