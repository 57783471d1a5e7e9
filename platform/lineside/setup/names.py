"""Compares the names in a site's log with those in a layout, and offers matches."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from history.events import history_of
from history.models import Mention
from history.wiring import CONTACT_CHANGED
from interlocking.layout.learning.railway import stand_ins
from interlocking.layout.model import Layout
from interlocking.table.derive import element_kinds
from journal.events import DESK_SOURCE
from journal.models import Site
from lineside.setup.channels import natural_order
from presentation.folding import fold

# What loggers write beside a name to say its kind, folded as search folds it.
_KIND_WORDS = {
    "point": "point points pts switch sw turnout skretnica skret skr sk"
    " weiche wissel sporveksel w p",
    "section": "section track circuit tc odsek odsjek ods izolovani izolirani kolosek kolosijek"
    " kol abschnitt gleis",
    "signal": "signal sig sein ulazni izlazni prostorni",
    "derailer": "derailer iskliznica isk gleissperre",
    "crossing": "crossing level lc putni prelaz prijelaz pp zcp pbe",
    "route": "route put voznje vozni",
}
_KIND_OF_WORD = {word: kind for kind, words in _KIND_WORDS.items() for word in words.split()}
_NUMBER_WORDS = {"no", "nr", "br", "broj"}
_MOST_NAMES = 12

_Key = tuple[str, ...]


class Unmatched(NamedTuple):
    """A logged name that the layout lacks, and the layout's elements that it may stand for."""

    name: str
    kind: str
    events: int
    offers: list[str]
    # Whether there is only one offer, whose whole name it holds and of which the log has nothing.
    is_likely: bool


class NameComparison(NamedTuple):
    unmatched: list[Unmatched]
    # The layout's sections, points, signals and crossings of which the log has nothing.
    unlogged: list[str]
    # Names that the log and the layout take for different kinds: name, logged kind, drawn kind.
    clashes: list[tuple[str, str, str]]
    # The kind of each element of the layout, by its present name.
    drawn: dict[str, str]


def compare_names(site: Site, layout: Layout) -> NameComparison:
    corrections = history_of(site).corrections
    name_of = corrections.name_of
    drawn = {name_of(name): kind for name, kind in element_kinds(layout).items()}
    events, kinds = _logged(site)
    places = {word for name in (site.name, site.code, *layout.stations) for word in _words(name)}
    index: dict[_Key, list[str]] = defaultdict(list)
    for name, kind in drawn.items():
        for key, said in dict(_readings(name, set())).items():
            if said in ("", kind):
                index[key].append(name)
    retired = (name for name, life in corrections.lives.items() if life.until)
    known, invented = {*drawn, *layout.stations, *retired}, stand_ins(layout)
    unmatched = []
    for name in sorted(events.keys() - known, key=natural_order):
        kind = min(kinds[name], default="")
        offers = _offers(name, kind, places, index, drawn)
        # An importer numbers nameless points itself, so its W2 need not be the railway's point 2.
        is_named = any(
            tuple(_words(o)) == key for o in offers for key, _ in _readings(name, places)
        )
        is_likely = is_named and len(offers) == 1 and offers[0] not in events
        unmatched.append(Unmatched(name, kind, events[name], offers, is_likely))
    unlogged = [
        name_of(name)
        for name, kind in layout.elements.items()
        if kind in ("section", "point", "signal", "crossing") and name_of(name) not in events
        if name not in invented
    ]
    clashes = [
        (name, min(kinds[name]), drawn[name])
        for name in sorted(drawn.keys() & events.keys())
        if kinds[name] and drawn[name] not in kinds[name]
    ]
    return NameComparison(unmatched, sorted(unlogged, key=natural_order), clashes, drawn)


def listed(names: Sequence[str]) -> str:
    """The first few of some names, and how many more there are."""
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" (+{more})" if more > 0 else "")


def _logged(site: Site) -> tuple[Counter[str], dict[str, set[str]]]:
    """How many events equipment has sent of each name, and as which kinds it changed state."""
    mentions = Mention.objects.filter(site=site).exclude(source=DESK_SOURCE)
    rows = mentions.exclude(type=CONTACT_CHANGED).values_list("element", "type", "events")
    events, kinds = Counter[str](), defaultdict(set)
    for name, type, count in rows:
        events[name] += count
        if type.endswith(".changed"):
            kinds[name].add(type.removesuffix(".changed"))
    return events, kinds


def _offers(
    name: str, kind: str, places: set[str], index: Mapping[_Key, list[str]], drawn: dict[str, str]
) -> list[str]:
    """The elements that fit the fullest reading of a name that any fits."""
    for key, said in _readings(name, places):
        fits = [each for each in index.get(key, ()) if {kind, said} <= {"", drawn[each]}]
        if fits:
            return sorted(fits, key=natural_order)
    return []


def _readings(name: str, places: set[str]) -> Iterator[tuple[_Key, str]]:
    """A name's words, and then with ever fewer of those around it, and the kind that those say.

    Only words for a kind or a place are dropped, never a number: point 11 is not point 1.
    """
    words, said = _words(name), ""
    while words:
        yield tuple(words), said
        is_about = [w in _KIND_OF_WORD or w in places or w in _NUMBER_WORDS for w in words]
        if is_about[0] and not words[0].isdecimal():
            dropped = words.pop(0)
        # A letter behind a number is part of it, as in 12p.
        elif is_about[-1] and len(words[-1]) > 1 and not words[-1].isdecimal():
            dropped = words.pop()
        else:
            return
        said = said or _KIND_OF_WORD.get(dropped, "")


def _words(name: str) -> list[str]:
    parts = re.findall(r"\d+|[^\d ]+", fold(name))
    return [(part.lstrip("0") or "0") if part.isdecimal() else part for part in parts]
