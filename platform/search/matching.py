"""Which events a search means."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from history.events import History, events_among, history_of
from history.models import HistoryEvent
from journal.bulk import chunks
from journal.events import BACKGROUND_TYPES
from journal.expressions import DataText, Wording
from journal.models import Element, Site
from search.filters import Search
from search.index import searchable_words, words_for_kinds
from search.models import EventText
from search.terms import CLEARED, RAISED, Term
from search.trains import of_trains

IN_BACKGROUND = Q(type__in=BACKGROUND_TYPES)
_COLUMNS = {"element": "element", "person": "actor", "code": "code", "severity": "severity"}
_SAMPLES_AT_ONCE = 2_000
_MOST_LISTED = 20_000


class TextSample(NamedTuple):
    """A wording, and one event that has it."""

    wording: int
    site_id: int
    position: int
    part: int


def matching(search: Search, site: Site) -> QuerySet[HistoryEvent]:
    """A site's matches, in no order. To show the first few of many, use `paging`."""
    history = history_of(site)
    scope = within_bounds(search, [history]).filter(site=site)
    events = _with_content(search, scope)
    if not asks_for_content(search):
        return events
    digested = history.derived
    fresh = (
        fresh_samples(search, scope.filter(position__gt=digested)) if search.search_terms else []
    )
    known = matching_texts(search, [site]).values_list("wording", flat=True)
    events = events.alias(wording=Wording())
    # A list where it fits: without statistics on a new site, a join is planned very badly.
    listed = list(known[:_MOST_LISTED])
    are_all = len(listed) < _MOST_LISTED
    if not search.search_terms:
        # The conditions are complete already. The wordings only lead to the index.
        indexed = Q(wording__in=listed) | Q(position__gt=digested)
        return events.filter(indexed) if are_all else events
    if are_all:
        return events.filter(wording__in=[*listed, *(each.wording for each in fresh)])
    samples = scope.filter(position__in=[each.position for each in fresh])
    return events.filter(wording__in=known.union(samples.values_list(Wording())))


def within_bounds(search: Search, histories: Sequence[History]) -> QuerySet[HistoryEvent]:
    """The events that meet all conditions which a wording does not settle, as it does the site.

    The search's period must be the same for all these histories.
    """
    events = events_among(histories)
    start, end = search.period(histories[0].site)
    if start:
        events = events.filter(time__gte=start)
    if end:
        events = events.filter(time__lt=end)
    if "source" in search.given:
        events = events.filter(source__in=search.given["source"])
    if "train" in search.given:
        events = events.filter(of_trains(histories, search.given["train"], start, end))
    return events


def asks_for_content(search: Search) -> bool:
    return not search.given.keys().isdisjoint({"q", "type", "kind", "station", *_COLUMNS})


def matching_texts(search: Search, sites: Sequence[Site]) -> QuerySet[EventText]:
    """The texts that match, of sites for which the search's period is the same."""
    found = EventText.objects.filter(_content(search), site__in=[site.pk for site in sites])
    start, end = search.period(sites[0])
    if start:
        found = found.filter(last_time__gte=start)
    if end:
        found = found.filter(first_time__lt=end)
    for term in search.search_terms:
        says_it = Q(words__contains=term.text)
        if kinds := _kinds_called(term):
            # The names are listed too, since only then can both halves use an index.
            names = Element.objects.filter(site__in=sites, kind__in=kinds).values_list("name")
            named = Q(element__in={name for (name,) in names})
            says_it |= named & _of_element(search, kind__in=kinds)
        if term.severities:
            says_it |= Q(
                words__contains=" fault raised ", type=RAISED, severity__in=term.severities
            )
        found = found.filter(says_it)
        if term.skips_ends:
            found = found.exclude(type=CLEARED)
    return found


def fresh_samples(search: Search, scope: QuerySet[HistoryEvent]) -> list[TextSample]:
    """What matches in `scope`, which is of events that the workers have not reached yet.

    Note how far they are before reading `matching_texts`: an event digested in between is then seen
    twice, not never.
    """
    groups = _with_content(search, scope).values_list(Wording(), "site_id", "part")
    found = [
        TextSample(wording, site_id, position, part)
        for wording, site_id, part, position in groups.annotate(Min("position"))
    ]
    if not found or not search.search_terms:
        return found
    elements = Element.objects.filter(site__in=search.sites).values_list("site_id", "name")
    called = {
        each: set(elements.filter(kind__in=_kinds_called(each))) for each in search.search_terms
    }
    kept = []
    for samples in chunks(found, _SAMPLES_AT_ONCE):
        at = {event.pk[:3]: event for event in events_at(scope, [each[1:3] for each in samples])}
        samples = [each for each in samples if each[1:] in at]
        events = [at[each[1:]] for each in samples]
        for sample, event, words in zip(samples, events, searchable_words(events), strict=True):
            element = event.site_id, event.element
            if all(element in own or _says(term, event, words) for term, own in called.items()):
                kept.append(sample)
    return kept


def events_at(
    among: QuerySet[HistoryEvent], places: Sequence[tuple[int, int]]
) -> QuerySet[HistoryEvent]:
    """The events at some sites' ids and positions, with those that were derived from them."""
    wanted = Q(position__in=[])
    for site_id in {site_id for site_id, _ in places}:
        wanted |= Q(site_id=site_id, position__in=[at for own, at in places if own == site_id])
    return among.filter(wanted)


def undigested(site: Site) -> QuerySet[HistoryEvent]:
    """The events that the workers have not reached yet."""
    history = history_of(site)
    return history.events().filter(position__gt=history.derived)


def _says(term: Term, event: HistoryEvent, words: str) -> bool:
    if term.skips_ends and event.type == CLEARED:
        return False
    is_such_a_fault = event.type == RAISED and event.data.get("severity") in term.severities
    return is_such_a_fault or term.text in words


def _kinds_called(term: Term) -> list[str]:
    """The kinds that a word names. A fault states no kind, yet "point" must find a point's."""
    named = words_for_kinds().items()
    return [kind for kind, words in named if term.text in words or kind == term.kind]


def _of_element(search: Search, **conditions: list[str]) -> Q:
    elements = Element.objects.filter(site__in=[site.pk for site in search.sites], **conditions)
    return Q(Exists(elements.filter(site=OuterRef("site"), name=OuterRef("element"))))


def _with_content(search: Search, events: QuerySet[HistoryEvent]) -> QuerySet[HistoryEvent]:
    named = events.alias(code=DataText("code"), severity=DataText("severity"))
    return named.filter(_content(search))


def _content(search: Search) -> Q:
    """The condition on content, which holds for an event and for its text alike."""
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
        condition &= _of_element(search, **places)
    if not search.background or "code" in given or "severity" in given:
        condition &= ~IN_BACKGROUND
    return condition
