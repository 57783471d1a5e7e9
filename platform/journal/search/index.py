"""Keeps what search looks through: each distinct saying, and each hour's count."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import NamedTuple

from django.db import connection
from django.db.models import Max, Min, QuerySet
from django.utils import translation

from journal.elements import LAYOUT_LOADED
from journal.events import BACKGROUND_TYPES, StoredEvent
from journal.expressions import Wording
from journal.models import Event, Site
from journal.projection import Projector
from journal.search.folding import fold
from journal.search.models import Saying, Tally
from journal.search.sentences import Told, sentence
from journal.search.vocabulary import KINDS
from journal.times import EARLIEST, LATEST

# People search for what they have read. Cyrillic folds to the same words as Serbian in Latin.
_LANGUAGES = ("en", "sr-latn", "hr")
# These carry a whole document, which would match nearly every search.
_DOCUMENTS = (LAYOUT_LOADED, "report.issued")
_SECOND = timedelta(seconds=1)


class Sighting(NamedTuple):
    """A wording, the times between which it occurs, and one event that has it."""

    wording: int
    first_time: datetime
    last_time: datetime
    position: int


def sightings(events: QuerySet[Event]) -> list[Sighting]:
    return [Sighting._make(row) for row in _spans(events)]


def _spans(events: QuerySet[Event]) -> QuerySet[Event, tuple[int, datetime, datetime, int]]:
    groups = events.annotate(wording=Wording()).values("wording")
    spans = groups.annotate(first=Min("time"), last=Max("time"), sample=Min("position"))
    return spans.values_list("wording", "first", "last", "sample")


def searchable_words(events: Sequence[Told]) -> list[str]:
    """For each event: its names, its data's values and its sentence in every language."""
    texts = [[each.type, each.element or "", each.actor or ""] for each in events]
    # A background event's wording leaves out its data, and so must its words.
    worded = [
        pair for pair in zip(events, texts, strict=True) if pair[0].type not in BACKGROUND_TYPES
    ]
    for language in _LANGUAGES:
        with translation.override(language):
            for event, text in worded:
                text.append(sentence(event))
    for event, text in worded:
        if event.type not in _DOCUMENTS:
            text.extend(_values(event.data))
    return [_joined(text) for text in texts]


@cache
def words_for_kinds() -> dict[str, str]:
    names: dict[str, list[str]] = {kind: [] for kind in KINDS}
    for language in _LANGUAGES:
        with translation.override(language):
            for kind, name in KINDS.items():
                names[kind].append(str(name))
    return {kind: _joined(own) for kind, own in names.items()}


def _values(value: object) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _values(item)
    elif value is not None and not isinstance(value, bool):
        yield str(value)


def _joined(texts: Sequence[str]) -> str:
    # The bar keeps a phrase from running on from one text into the next.
    return f" {' | '.join(filter(None, map(fold, dict.fromkeys(texts))))} "


class SearchProjector(Projector):
    """Raise the version when sentences or their translations change."""

    name = "search"

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        by_position = {event.position: event for event in events}
        first, last = events[0].position, events[-1].position
        stored = Event.objects.filter(site=site, position__range=(first, last))
        if len(events) <= last - first:
            stored = stored.filter(position__in=by_position)
        _add_sayings(site, _widen_known(site, stored), by_position)
        _add_to_tallies(site, events)

    def reset(self, site: Site) -> None:
        Saying.objects.filter(site=site).delete()
        Tally.objects.filter(site=site).delete()


def _widen_known(site: Site, events: QuerySet[Event]) -> list[Sighting]:
    """Stretch the times of the sayings that are there already, and return the other sightings."""
    seen, values = _spans(events).query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT seen.wording, least(first, first_time), greatest(last, last_time), sample,"
            f" first_time IS NULL FROM ({seen}) AS seen LEFT JOIN LATERAL ("
            "  SELECT first_time, last_time FROM search_saying"
            "  WHERE site_id = %s AND wording = seen.wording LIMIT 1) AS known ON true"
            " WHERE first_time IS NULL OR first < first_time OR last > last_time",
            [*values, site.pk],
        )
        new: list[Sighting] = []
        wider: list[Sighting] = []
        for wording, first, last, position, is_new in cursor.fetchall():
            (new if is_new else wider).append(Sighting(wording, *_around(first, last), position))
        if wider:
            # Every row conflicts. Unlike a join, this is quick without statistics too.
            wordings, firsts, lasts, _ = map(list, zip(*wider, strict=True))
            cursor.execute(
                "INSERT INTO search_saying (site_id, type, words, wording, first_time, last_time)"
                " SELECT %s, '', '', *"
                " FROM unnest(%s::bigint[], %s::timestamptz[], %s::timestamptz[])"
                " ON CONFLICT (site_id, wording) DO UPDATE"
                " SET first_time = excluded.first_time, last_time = excluded.last_time",
                [site.pk, wordings, firsts, lasts],
            )
    return new


def _around(first: datetime, last: datetime) -> tuple[datetime, datetime]:
    """The shortest aligned stretch of 1, 2, 4 ... seconds that holds both times.

    Exact times would rewrite a saying with nearly every event. These change a few dozen times at
    most, and come out the same however the events were split into batches.
    """
    first_s, last_s = ((time - EARLIEST) // _SECOND for time in (first, last))
    length_s = 1 << (first_s ^ last_s).bit_length()
    start = EARLIEST + (first_s - first_s % length_s) * _SECOND
    return start, start + min(length_s * _SECOND, LATEST - start) - timedelta.resolution


def _add_sayings(site: Site, new: Sequence[Sighting], events: Mapping[int, StoredEvent]) -> None:
    if not new:
        return
    samples = [events[each.position] for each in new]
    statement = (
        "COPY search_saying (site_id, wording, first_time, last_time,"
        " type, element, actor, code, severity, words) FROM STDIN"
    )
    rows = [
        (
            *(site.pk, seen.wording, seen.first_time, seen.last_time),
            *(event.type, event.element, event.actor),
            *(_member(event, "code"), _member(event, "severity"), words),
        )
        for seen, event, words in zip(new, samples, searchable_words(samples), strict=True)
    ]
    with (
        connection.wrap_database_errors,
        connection.cursor() as cursor,
        cursor.cursor.copy(statement) as copy,
    ):
        for row in rows:
            copy.write_row(row)


def _member(event: StoredEvent, key: str) -> str | None:
    value = event.data.get(key)
    return None if value is None else str(value)


def _add_to_tallies(site: Site, events: Sequence[StoredEvent]) -> None:
    shown = [each for each in events if each.type not in BACKGROUND_TYPES]
    counts = Counter(each.time.timestamp() // 3600 for each in shown)
    faults = Counter(each.time.timestamp() // 3600 for each in shown if each.type == "fault.raised")
    hours = [datetime.fromtimestamp(hour * 3600, UTC) for hour in counts]
    with connection.cursor() as cursor:
        cursor.execute(
            "INSERT INTO search_tally AS tally (site_id, hour, events, faults)"
            " SELECT %s, * FROM unnest(%s::timestamptz[], %s::bigint[], %s::bigint[])"
            " ON CONFLICT (site_id, hour) DO UPDATE"
            " SET events = tally.events + excluded.events, faults = tally.faults + excluded.faults",
            [site.pk, hours, list(counts.values()), [faults[hour] for hour in counts]],
        )
