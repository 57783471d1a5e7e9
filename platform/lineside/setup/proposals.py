"""Proposes what contacts mean, from their names and from how they behave."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import msgspec

from history.wiring import Condition, Kind, SiteWiring, WiredElement
from loggers.yaml_files import load_yaml

LOCKED = "locked"

_SEPARATOR = r"[\s_./-]"
# A point's two contacts are both down while it moves, which takes about this long.
_THROW_MS = range(500, 20_000)
_LEAST_THROWS = 4


class Convention(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Contacts whose name fits `pattern` show a state of the element that its * stands for."""

    pattern: str
    kind: Kind
    state: str
    down: bool = False

    def element_of(self, contact: str) -> str | None:
        found = _expression(self.pattern).fullmatch(contact)
        return found[1] if found else None


class _Conventions(msgspec.Struct):
    conventions: list[Convention]


class Proposal(NamedTuple):
    """A meaning for one contact. Without a convention, it rests on the contact's behaviour."""

    contact: str
    element: str
    kind: Kind
    state: str
    down: bool = False
    convention: Convention | None = None


@cache
def shipped_conventions() -> list[Convention]:
    return load_yaml(Path(__file__).with_name("conventions.yaml"), _Conventions).conventions


def taught(example: Proposal) -> Convention | None:
    """The convention that one example shows, if the element's name is part of the contact's."""
    before, found, after = example.contact.partition(example.element)
    if not found or not (before or after) or "*" in example.contact:
        return None
    return Convention(f"{before}*{after}", example.kind, example.state, example.down)


def from_names(contacts: Iterable[str], own: Sequence[Convention] = ()) -> list[Proposal]:
    """Of the conventions that fit a name, a site's own go first, and then the longest."""
    conventions = [*own, *shipped_conventions()]
    proposals = []
    for contact in contacts:
        fitting = [(each, name) for each in conventions if (name := each.element_of(contact))]
        if fitting:
            best, name = min(fitting, key=lambda each: (each[0] not in own, len(each[1])))
            proposals.append(Proposal(contact, name, best.kind, best.state, best.down, best))
    order = {each: number for number, each in enumerate(conventions)}
    return sorted(proposals, key=lambda each: order[each.convention] if each.convention else 0)


def from_behaviour(changes: Mapping[str, Sequence[tuple[int, bool]]]) -> Iterator[Proposal]:
    """Points: two contacts that are never up together, and take turns with a short pause.

    `changes` are each contact's, as milliseconds and whether it went up. The one that is up for
    longer is taken to be normal, which is only a guess.
    """
    counts = {name: len(own) for name, own in changes.items() if len(own) >= _LEAST_THROWS}
    partners = defaultdict(list)
    by_count = sorted(counts, key=counts.__getitem__)
    for index, one in enumerate(by_count):
        for other in by_count[index + 1 :]:
            if counts[other] > 1.25 * counts[one] + 2:
                break
            if (up_ms := _take_turns(changes[one], changes[other])) is not None:
                normal, reverse = (one, other) if up_ms[0] >= up_ms[1] else (other, one)
                partners[one].append((normal, reverse))
                partners[other].append((normal, reverse))
    for contact, [(normal, reverse), *rivals] in partners.items():
        if contact == normal and not rivals and len(partners[reverse]) == 1:
            name = _common_part(normal, reverse) or f"{normal}/{reverse}"
            yield Proposal(normal, name, "point", "normal")
            yield Proposal(reverse, name, "point", "reverse")


def with_proposals(wiring: SiteWiring, proposals: Iterable[Proposal]) -> SiteWiring:
    """A wiring with the elements added that it lacks and that some proposals make up."""
    by_element: dict[tuple[str, Kind], dict[str, Condition]] = defaultdict(dict)
    for each in proposals:
        term = f"not {each.contact}" if each.down else each.contact
        by_element[each.element, each.kind].setdefault(each.state, term)
    elements = dict(wiring.elements)
    for (name, kind), states in sorted(by_element.items()):
        locked = states.pop(LOCKED, "")
        # Lamps tell a dark signal. Control relays tell only what is not Stop.
        otherwise = "dark" if kind == "signal" and "stop" in states else ""
        if kind == "point" and len(states) == 1:
            otherwise = "reverse" if "normal" in states else "normal"
        # A track circuit and a signal may bear one name, but two elements cannot.
        name = f"{name} {kind}" if name in elements and elements[name].kind != kind else name
        if states and name not in elements:
            elements[name] = WiredElement(kind, states, otherwise, locked)
    return msgspec.structs.replace(wiring, elements=elements)


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    before, _, after = pattern.partition("*")
    # A name that ends in a digit needs no sign before the letters, as in 101NWKR.
    joint = rf"(?:{_SEPARATOR}+|(?<=\d)(?=\D)|(?<=\D)(?=\d))"
    written = (
        joint.join(map(re.escape, re.split(f"{_SEPARATOR}+", each))) for each in (before, after)
    )
    return re.compile("(.+?)".join(written), re.IGNORECASE)


def _take_turns(
    one: Sequence[tuple[int, bool]], other: Sequence[tuple[int, bool]]
) -> tuple[int, int] | None:
    """How long each contact was up, if the two behave as a point's do."""
    merged = sorted(
        (at_ms, is_up, side) for side, own in enumerate((one, other)) for at_ms, is_up in own
    )
    up_ms, throws, rises = [0, 0], 0, 0
    last: tuple[int, bool, int] | None = None
    for at_ms, is_up, side in merged:
        if last and last[1]:
            if is_up and side != last[2]:
                return None
            up_ms[last[2]] += at_ms - last[0]
        elif last and is_up:
            rises += 1
            throws += side != last[2] and at_ms - last[0] in _THROW_MS
        last = at_ms, is_up, side
    return (up_ms[0], up_ms[1]) if throws >= max(_LEAST_THROWS - 1, 0.9 * rises) else None


def _common_part(one: str, other: str) -> str:
    """The words with which both names begin."""
    words = zip(*(re.split(f"({_SEPARATOR}+)", each) for each in (one, other)), strict=False)
    common = "".join(word for word, _ in takewhile(lambda pair: pair[0] == pair[1], words))
    return re.sub(f"{_SEPARATOR}+$", "", common)
