"""Keeps what search looks through: each distinct text, and each hour's count."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache, lru_cache
from operator import attrgetter
from typing import NamedTuple

from django.utils import translation

from history.elements import LAYOUT_LOADED
from journal.bulk import columns_of, copy_rows, execute
from journal.events import BACKGROUND_TYPES, StoredEvent
from journal.expressions import WORDING_SQL
from journal.models import Site
from journal.projection import Projector
from journal.times import EARLIEST, LATEST, start_of_hour
from presentation.folding import fold
from presentation.wording.sentences import EventContent, sentence
from presentation.wording.vocabulary import KINDS
from search.models import EventText, HourCount

# People search for what they have read. Cyrillic folds to the same words as Serbian in Latin.
_LANGUAGES = ("en", "sr-latn", "hr")
# These carry a whole document, which would match nearly every search.
_DOCUMENTS = (LAYOUT_LOADED, "report.issued")
_SECOND = timedelta(seconds=1)
_HOUR = timedelta(hours=1)
_position = attrgetter("position")
# Names and values recur from text to text.
_fold = lru_cache(maxsize=4096)(fold)
_COLUMNS = (
    *("site_id", "wording", "first_time", "last_time"),
    *("type", "element", "actor", "code", "severity", "words"),
)
# The occurrences of some events that are new, or that lie outside their text's times.
_CHANGED_TEXTS = f"""
    SELECT seen.wording, least(first, first_time), greatest(last, last_time), sample,
        first_time IS NULL
    FROM (
        SELECT {WORDING_SQL} AS wording,
            min(time) AS first, max(time) AS last, min(position) AS sample
        FROM journal_event WHERE site_id = %(site)s AND position BETWEEN %(first)s AND %(last)s
        AND position <> ALL(%(others)s::bigint[]) GROUP BY 1
    ) AS seen LEFT JOIN LATERAL (
        SELECT first_time, last_time FROM search_saying
        WHERE site_id = %(site)s AND wording = seen.wording LIMIT 1
    ) AS known ON true
    WHERE first_time IS NULL OR first < first_time OR last > last_time
"""


class TextOccurrence(NamedTuple):
    """A wording, the times between which it occurs, and one event that has it."""

    wording: int
    first_time: datetime
    last_time: datetime
    position: int


def searchable_words(events: Sequence[EventContent]) -> list[str]:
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
    return f" {' | '.join(filter(None, map(_fold, dict.fromkeys(texts))))} "


class SearchProjector(Projector):
    """Keeps texts and counts. Raise the version when sentences or their translations change."""

    name = "search"

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        new, wider = _changed_texts(site, events)
        _widen(site, wider)
        _add_texts(site, new, events)
        _add_to_counts(site, events)

    def reset(self, site: Site) -> None:
        EventText.objects.filter(site=site).delete()
        HourCount.objects.filter(site=site).delete()


def _changed_texts(
    site: Site, events: Sequence[StoredEvent]
) -> tuple[list[TextOccurrence], list[TextOccurrence]]:
    """The texts that are not there yet, and those whose times must be stretched."""
    first, last = events[0].position, events[-1].position
    withdrawn = set()
    if len(events) <= last - first:
        withdrawn = set(range(first, last)) - {event.position for event in events}
    asked = {"site": site.pk, "first": first, "last": last, "others": list(withdrawn)}
    new: list[TextOccurrence] = []
    wider: list[TextOccurrence] = []
    for wording, first_time, last_time, position, is_new in execute(_CHANGED_TEXTS, asked):
        occurrence = TextOccurrence(wording, *_around(first_time, last_time), position)
        (new if is_new else wider).append(occurrence)
    return new, wider


def _widen(site: Site, wider: Sequence[TextOccurrence]) -> None:
    if wider:
        # Every row conflicts. Unlike a join, this is quick without statistics too.
        execute(
            "INSERT INTO search_saying (site_id, type, words, wording, first_time, last_time)"
            " SELECT %s, '', '', *"
            " FROM unnest(%b::bigint[], %b::timestamptz[], %b::timestamptz[])"
            " ON CONFLICT (site_id, wording) DO UPDATE"
            " SET first_time = excluded.first_time, last_time = excluded.last_time",
            [site.pk, *columns_of(each[:3] for each in wider)],
        )


def _around(first: datetime, last: datetime) -> tuple[datetime, datetime]:
    """The shortest aligned stretch of 1, 2, 4 ... seconds that holds both times.

    Exact times would rewrite a text with nearly every event. These change a few dozen times at
    most, and come out the same however the events were split into batches.
    """
    first_s, last_s = ((time - EARLIEST) // _SECOND for time in (first, last))
    length_s = 1 << (first_s ^ last_s).bit_length()
    start = EARLIEST + (first_s - first_s % length_s) * _SECOND
    return start, start + min(length_s * _SECOND, LATEST - start) - timedelta.resolution


def _add_texts(site: Site, new: Sequence[TextOccurrence], events: Sequence[StoredEvent]) -> None:
    if not new:
        return
    samples = [events[bisect_left(events, each.position, key=_position)] for each in new]
    rows = [
        (
            *(site.pk, seen.wording, seen.first_time, seen.last_time),
            *(event.type, event.element, event.actor),
            *(_member(event, "code"), _member(event, "severity"), words),
        )
        for seen, event, words in zip(new, samples, searchable_words(samples), strict=True)
    ]
    copy_rows(EventText, _COLUMNS, rows)


def _member(event: StoredEvent, key: str) -> str | None:
    value = event.data.get(key)
    return None if value is None else str(value)


def _add_to_counts(site: Site, events: Sequence[StoredEvent]) -> None:
    shown = [each for each in events if each.type not in BACKGROUND_TYPES]
    if not shown:
        return
    counts = _count_by_hour(each.time for each in shown)
    faults = _count_by_hour(each.time for each in shown if each.type == "fault.raised")
    execute(
        "INSERT INTO search_tally AS tally (site_id, hour, events, faults)"
        " SELECT %s, * FROM unnest(%b::timestamptz[], %b::bigint[], %b::bigint[])"
        " ON CONFLICT (site_id, hour) DO UPDATE"
        " SET events = tally.events + excluded.events, faults = tally.faults + excluded.faults",
        [site.pk, list(counts), list(counts.values()), [faults.get(hour, 0) for hour in counts]],
    )


def _count_by_hour(instants: Iterable[datetime]) -> dict[datetime, int]:
    ordered, counts, counted = sorted(instants), {}, 0
    while counted < len(ordered):
        hour = start_of_hour(ordered[counted])
        counts[hour] = bisect_left(ordered, hour + _HOUR, counted) - counted
        counted += counts[hour]
    return counts
