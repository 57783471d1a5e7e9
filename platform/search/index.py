"""Keeps what search looks through: each distinct text, and each hour's count."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cache, lru_cache
from operator import attrgetter
from typing import Any, NamedTuple

from django.utils import translation

from history.events import derived_history_of
from history.projection import Projector
from history.timeline import Span, spans_by_key
from journal.bulk import columns_of, copy_rows, delete_rows, execute
from journal.events import BACKGROUND_TYPES, LAYOUT_LOADED, WIRING_LOADED, StoredEvent
from journal.expressions import WORDING_SQL
from journal.models import Site
from journal.times import EARLIEST, LATEST, start_of_hour
from presentation.folding import fold
from presentation.wording.sentences import EventContent, sentence
from presentation.wording.vocabulary import KINDS
from search.models import EventText, HourCount
from search.terms import signed_names

# People search for what they have read. Cyrillic folds to the same words as Serbian in Latin.
_LANGUAGES = ("en", "sr-latn", "hr")
# These carry a whole document or a curve's samples, which would match nearly every search.
_DOCUMENTS = (LAYOUT_LOADED, WIRING_LOADED, "report.issued", "curve.recorded")
_WITH_OWN_WORDS = ("fault.raised", "fault.cleared", "log.noted")
# For each member, a word that folding keeps, and what it stands for. A part's name is translated.
_BLANKS = {
    "text": ("0blank0text0", re.compile(".+", re.DOTALL).fullmatch),
    "ref": ("0blank0ref0", re.compile(r"[^\s\d]*\d\S*").fullmatch),
}
_SECOND = timedelta(seconds=1)
_HOUR = timedelta(hours=1)
_time = attrgetter("time")
# Names and values recur from text to text.
_fold = lru_cache(maxsize=4096)(fold)
_COLUMNS = (
    *("site_id", "wording", "first_time", "last_time"),
    *("type", "element", "actor", "code", "severity", "words"),
)
_ASKED = """
    unnest(%b::text[], %b::text[], %b::text[], %b::text[]) WITH ORDINALITY
    AS asked (type, element, actor, data, number), (SELECT %s::integer AS site_id) AS site
"""
# Each asked text's wording and, if it is known, the times between which it has occurred.
_KNOWN_TEXTS = f"""
    SELECT hashed.wording, first_time, last_time
    FROM (SELECT number, site_id, {WORDING_SQL} AS wording FROM {_ASKED}) AS hashed
    LEFT JOIN LATERAL (
        SELECT first_time, last_time FROM search_saying
        WHERE site_id = hashed.site_id AND wording = hashed.wording LIMIT 1
    ) AS known ON true
    ORDER BY number
"""


class TextOccurrence(NamedTuple):
    """A wording, one event that has it, and the times between which some events have it."""

    wording: int
    sample: StoredEvent
    seen: Span
    # The times that are stored for it, if it is.
    known: Span | None


class _Content(NamedTuple):
    type: str
    element: str | None
    actor: str | None
    data: Mapping[str, Any]


def searchable_words(events: Sequence[EventContent]) -> list[str]:
    """For each event: its names, its data's values and its sentence in every language.

    A fault log may have millions of texts. Its few sentences are translated once, with blanks.
    """
    blanked = list(map(_blanked, events))
    patterns = {key: pattern for key, pattern, _ in blanked}
    worded = dict(zip(patterns, map(_joined, _texts_of(list(patterns.values()))), strict=True))
    return [_filled(worded[key], own) for key, _, own in blanked]


def _blanked(event: EventContent) -> tuple[object, EventContent, dict[str, str]]:
    """A key that like events share, the event with blanks for its own words, and those words."""
    if event.type not in _WITH_OWN_WORDS:
        return id(event), event, {}
    data, own = dict(event.data), {}
    for key, (blank, is_own) in _BLANKS.items():
        if isinstance(said := data.get(key), str) and is_own(said):
            data[key], own[blank] = blank, said
    pattern = _Content(event.type, event.element, event.actor, data)
    return (*pattern[:3], repr(data)), pattern, own


def _filled(words: str, own: Mapping[str, str]) -> str:
    for blank, said in own.items():
        folded = fold(said)
        words = words.replace(f" {blank}", folded and f" {folded}")
        words += "".join(f"| {name} " for name in signed_names(said))
    return words


def _texts_of(events: Sequence[EventContent]) -> list[list[str]]:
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
    return texts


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
    signed = dict.fromkeys(signed_names(" ".join(texts)))
    return f" {' | '.join([*filter(None, map(_fold, dict.fromkeys(texts))), *signed])} "


class SearchProjector(Projector):
    """Keeps texts and counts. Raise the version when sentences or their translations change."""

    name = "search"
    version = 3
    previewed = False
    finds_events = True

    def apply(self, site: Site, events: Sequence[StoredEvent]) -> None:
        occurrences = _occurrences(site, events)
        wider = {
            each.wording: _around(
                min(each.seen[0], each.known[0]), max(each.seen[1], each.known[1])
            )
            for each in occurrences
            if each.known and (each.seen[0] < each.known[0] or each.seen[1] > each.known[1])
        }
        _set_times(site, wider)
        _add_texts(site, [each for each in occurrences if not each.known])
        _count(site, events, +1)

    def retract(self, site: Site, events: Sequence[StoredEvent]) -> None:
        wordings = [each.wording for each in _occurrences(site, events) if each.known]
        left = _times_left(site, wordings)
        _set_times(site, {wording: _around(*span) for wording, span in left.items()})
        gone = [(site.pk, wording) for wording in wordings if wording not in left]
        delete_rows(EventText, ("site_id", "wording"), gone)
        _count(site, events, -1)

    def reset(self, site: Site) -> None:
        EventText.objects.filter(site=site).delete()
        HourCount.objects.filter(site=site).delete()


def _occurrences(site: Site, events: Sequence[StoredEvent]) -> list[TextOccurrence]:
    """One for each distinct text of some events."""
    texts = [
        (e.type, e.element, e.actor, "" if e.type in BACKGROUND_TYPES else e.data_json)
        for e in events
    ]
    samples = dict(zip(texts, events, strict=True))
    spans = spans_by_key(zip(texts, map(_time, events), strict=True))
    rows = execute(_KNOWN_TEXTS, [*columns_of(spans), site.pk])
    # Two texts may share a wording, as where a name holds the bar that parts them.
    found: dict[int, TextOccurrence] = {}
    for (text, seen), (wording, first, last) in zip(spans.items(), rows, strict=True):
        if twin := found.get(wording):
            seen = min(seen[0], twin.seen[0]), max(seen[1], twin.seen[1])
        found[wording] = TextOccurrence(wording, samples[text], seen, first and (first, last))
    return list(found.values())


def _times_left(site: Site, wordings: Sequence[int]) -> dict[int, Span]:
    """The first and last time of each wording that the history still has."""
    counts, values = derived_history_of(site).sql("event")
    ends = (
        f"(SELECT time FROM history_event AS event WHERE {WORDING_SQL} = wording AND {counts}"
        f" ORDER BY time {way} LIMIT 1)"
        for way in ("ASC", "DESC")
    )
    rows = execute(
        f"SELECT wording, {', '.join(ends)} FROM unnest(%(wordings)b::bigint[]) AS wording",
        {"wordings": list(wordings), **values},
    )
    return {wording: (first, last) for wording, first, last in rows if first}


def _set_times(site: Site, spans: Mapping[int, Span]) -> None:
    if spans:
        # Every row conflicts. Unlike a join, this is quick without statistics too.
        execute(
            "INSERT INTO search_saying (site_id, type, words, wording, first_time, last_time)"
            " SELECT %s, '', '', *"
            " FROM unnest(%b::bigint[], %b::timestamptz[], %b::timestamptz[])"
            " ON CONFLICT (site_id, wording) DO UPDATE"
            " SET first_time = excluded.first_time, last_time = excluded.last_time",
            [site.pk, *columns_of((wording, *span) for wording, span in spans.items())],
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


def _add_texts(site: Site, new: Sequence[TextOccurrence]) -> None:
    if not new:
        return
    samples = [each.sample for each in new]
    rows = [
        (
            *(site.pk, text.wording, *_around(*text.seen)),
            *(event.type, event.element, event.actor),
            *(_member(event, "code"), _member(event, "severity"), words),
        )
        for text, event, words in zip(new, samples, searchable_words(samples), strict=True)
    ]
    copy_rows(EventText, _COLUMNS, rows)


def _member(event: StoredEvent, key: str) -> str | None:
    value = event.data.get(key)
    return None if value is None else str(value)


def _count(site: Site, events: Sequence[StoredEvent], sign: int) -> None:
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
        [
            site.pk,
            *columns_of((at, sign * n, sign * faults.get(at, 0)) for at, n in counts.items()),
        ],
    )
    if sign < 0:
        HourCount.objects.filter(
            site=site, hour__range=(min(counts), max(counts)), events=0
        ).delete()


def _count_by_hour(instants: Iterable[datetime]) -> dict[datetime, int]:
    ordered, counts, counted = sorted(instants), {}, 0
    while counted < len(ordered):
        hour = start_of_hour(ordered[counted])
        counts[hour] = bisect_left(ordered, hour + _HOUR, counted) - counted
        counted += counts[hour]
    return counts
