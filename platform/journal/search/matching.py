"""Which of a site's events a search means."""

from django.db.models import Q, QuerySet

from journal.events import BACKGROUND_TYPES
from journal.expressions import DataText, Wording
from journal.models import Checkpoint, Element, Event, Site
from journal.search.filters import Search
from journal.search.index import Sighting, searchable_words, sightings, words_for_kinds
from journal.search.models import Saying
from journal.withdrawals import withdrawn_events

IN_BACKGROUND = Q(type__in=BACKGROUND_TYPES)
_COLUMNS = {"element": "element", "person": "actor", "code": "code", "severity": "severity"}
_SAMPLES_AT_ONCE = 2_000
_MOST_LISTED = 20_000


def matching(search: Search, site: Site) -> QuerySet[Event]:
    """In no order, for reading through. To show the first few of many, use `paging`."""
    events = _with_content(search, site, in_scope(search, site))
    if not asks_for_content(search):
        return events
    digested = _digested(site)
    fresh = fresh_sightings(search, site, events) if search.needles else []
    known = sayings(search, site).values_list("wording", flat=True)
    events = events.alias(wording=Wording())
    # A list where it fits: without statistics on a new site, a join is planned very badly.
    listed = list(known[:_MOST_LISTED])
    are_all = len(listed) < _MOST_LISTED
    if not search.needles:
        # The conditions are complete already. The wordings only lead to the index.
        indexed = Q(wording__in=listed) | Q(position__gt=digested)
        return events.filter(indexed) if are_all else events
    if are_all:
        return events.filter(wording__in=[*listed, *(each.wording for each in fresh)])
    samples = Event.objects.filter(site=site, position__in=[each.position for each in fresh])
    return events.filter(wording__in=known.union(samples.values_list(Wording())))


def in_scope(search: Search, site: Site) -> QuerySet[Event]:
    return within_bounds(search, site).filter(site=site)


def within_bounds(search: Search, site: Site, *, has_withdrawals: bool = True) -> QuerySet[Event]:
    """The events that meet all conditions which a wording does not settle, as it does the site."""
    events = Event.objects.all()
    if has_withdrawals:
        events = events.exclude(withdrawn_events([site]))
    start, end = search.period(site)
    if start:
        events = events.filter(time__gte=start)
    if end:
        events = events.filter(time__lt=end)
    if "source" in search.given:
        events = events.filter(source__in=search.given["source"])
    return events


def asks_for_content(search: Search) -> bool:
    return not search.given.keys().isdisjoint({"q", "type", "kind", "station", *_COLUMNS})


def sayings(search: Search, site: Site) -> QuerySet[Saying]:
    found = Saying.objects.filter(_content(search, site), site=site)
    start, end = search.period(site)
    if start:
        found = found.filter(last_time__gte=start)
    if end:
        found = found.filter(first_time__lt=end)
    for needle in search.needles:
        by_kind = Q(element__in=_elements_called(needle, site))
        found = found.filter(Q(words__contains=needle) | by_kind)
    return found


def fresh_sightings(search: Search, site: Site, scope: QuerySet[Event]) -> list[Sighting]:
    """What matches among the events that the workers have not reached yet.

    Call it before reading `sayings`: an event digested in between is then seen twice, not never.
    """
    found = sightings(_with_content(search, site, scope.filter(position__gt=_digested(site))))
    if not search.needles:
        return found
    by_position = {each.position: each for each in found}
    positions, kept = sorted(by_position), []
    called = {needle: set(_elements_called(needle, site)) for needle in search.needles}
    for index in range(0, len(positions), _SAMPLES_AT_ONCE):
        some = positions[index : index + _SAMPLES_AT_ONCE]
        samples = list(Event.objects.filter(site=site, position__in=some))
        for sample, words in zip(samples, searchable_words(samples), strict=True):
            if all(needle in words or sample.element in names for needle, names in called.items()):
                kept.append(by_position[sample.position])
    return kept


def undigested(site: Site) -> QuerySet[Event]:
    """The events that the workers have not reached yet."""
    return Event.objects.filter(site=site, position__gt=_digested(site))


def _digested(site: Site) -> int:
    return Checkpoint.objects.filter(site=site).values_list("position", flat=True).first() or 0


def _elements_called(needle: str, site: Site) -> QuerySet[Element, str]:
    """A fault names its element but not its kind, and "point" must find the faults of points."""
    kinds = [kind for kind, words in words_for_kinds().items() if needle in words]
    return Element.objects.filter(site=site, kind__in=kinds).values_list("name", flat=True)


def _with_content(search: Search, site: Site, events: QuerySet[Event]) -> QuerySet[Event]:
    named = events.alias(code=DataText("code"), severity=DataText("severity"))
    return named.filter(_content(search, site))


def _content(search: Search, site: Site) -> Q:
    """Holds for an event and for its saying alike."""
    given, condition = search.given, Q()
    for name, column in _COLUMNS.items():
        if name in given:
            # A name may truly end in a space, but more often one was typed by mistake.
            condition &= Q(**{f"{column}__in": {*given[name], *map(str.strip, given[name])}})
    if "type" in given:
        types = Q(type__in=given["type"])
        for family in given["type"]:
            types |= Q(type__startswith=f"{family}.")
        condition &= types
    if places := {f"{name}__in": given[name] for name in ("kind", "station") if name in given}:
        condition &= Q(element__in=Element.objects.filter(site=site, **places).values("name"))
    if not search.background or "code" in given or "severity" in given:
        condition &= ~IN_BACKGROUND
    return condition
