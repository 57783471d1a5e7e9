"""Proposes what contacts mean, from their names and from how they behave."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from heapq import merge
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple, cast

import msgspec

from history.wiring import Convention, Kind
from lineside.setup.meanings import LOCKED, Meaning
from loggers.yaml_files import load_yaml

_SEPARATOR = r"[\s_./-]"
# A point's two contacts are both down while it moves, which takes about this long.
_THROW_MS = range(500, 20_000)
_LEAST_THROWS = 4


class _Conventions(msgspec.Struct):
    conventions: list[Convention]


class Proposal(NamedTuple):
    """A meaning for one contact. Without a convention, it rests on the contact's behaviour."""

    contact: str
    meaning: Meaning
    convention: Convention | None = None


@cache
def shipped_conventions() -> list[Convention]:
    return load_yaml(Path(__file__).with_name("conventions.yaml"), _Conventions).conventions


def taught(contact: str, meaning: Meaning) -> Convention | None:
    """The convention that one example shows, if the element's name is part of the contact's."""
    name = re.escape(meaning.element)
    # Where it stands as a word of its own: the A of "ALARM A" is the last one.
    found = re.search(rf"(?<![^\W_]){name}(?![^\W_])", contact, re.IGNORECASE) or re.search(
        name, contact, re.IGNORECASE
    )
    if not found or len(found[0]) == len(contact) or "*" in contact:
        return None
    pattern = f"{contact[: found.start()]}*{contact[found.end() :]}"
    return Convention(pattern, cast(Kind, meaning.kind), meaning.state, meaning.down)


def fits(convention: Convention, contact: str) -> bool:
    return bool(_expression(convention.pattern).fullmatch(contact))


def likely_element(contact: str, own: Sequence[Convention] = ()) -> str:
    """The part of a contact's name that most probably names its element."""
    if proposals := from_names([contact], own):
        return proposals[0].meaning.element
    words = contact.split() if " " in contact else contact.split("_")
    numbered = [word for word in words if any(map(str.isdecimal, word))]
    return (numbered[0] if len(numbered) == 1 else " ".join(words[:-1]).strip()) or contact


def from_names(contacts: Iterable[str], own: Sequence[Convention] = ()) -> list[Proposal]:
    """Of the conventions that fit a name, a site's own go first, and then the longest."""
    conventions = [*own, *shipped_conventions()]
    patterns = [(number, _expression(each.pattern)) for number, each in enumerate(conventions)]
    proposals = []
    for contact in contacts:
        matches = [(n, found[1]) for n, each in patterns if (found := each.fullmatch(contact))]
        if matches:
            number, name = min(matches, key=lambda each: (each[0] >= len(own), len(each[1])))
            best = conventions[number]
            meaning = Meaning(name.strip(), best.kind, best.state, best.down)
            proposals.append((number, Proposal(contact, meaning, best)))
    return [proposal for _number, proposal in sorted(proposals, key=lambda each: each[0])]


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
            yield Proposal(normal, Meaning(name, "point", "normal"))
            yield Proposal(reverse, Meaning(name, "point", "reverse"))


def fitting(
    proposals: Iterable[Proposal], given: Mapping[str, Sequence[Meaning]]
) -> dict[str, Proposal]:
    """The proposals that fit in beside the meanings that some contacts have, by contact.

    Of two for one contact or for one state, such as a relay's and its repeater's, the first counts.
    """
    meanings = [each for own in given.values() for each in own]
    kinds = {each.element: each.kind for each in meanings if not each.entry[0]}
    taken = {each[:3] for each in meanings}
    found: dict[str, Proposal] = {}
    for proposal in proposals:
        meaning = proposal.meaning
        if proposal.contact in given or proposal.contact in found:
            continue
        # A track circuit and a signal may bear one name, but two elements cannot.
        if not meaning.entry[0] and kinds.setdefault(meaning.element, meaning.kind) != meaning.kind:
            meaning = meaning._replace(element=f"{meaning.element} {meaning.kind}")
        if meaning[:3] not in taken:
            taken.add(meaning[:3])
            found[proposal.contact] = proposal._replace(meaning=meaning)
    # A locking relay alone makes no element.
    with_states = {each[:2] for each in taken if each[2] != LOCKED or each[1] == "route"}
    return {name: each for name, each in found.items() if each.meaning[:2] in with_states}


@lru_cache(maxsize=1024)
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
    # Lazily, since most pairs are told apart by their first few changes.
    merged = merge(((*each, 0) for each in one), ((*each, 1) for each in other))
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
            if rises - throws > 0.1 * (len(one) + len(other)):
                return None
        last = at_ms, is_up, side
    return (up_ms[0], up_ms[1]) if throws >= max(_LEAST_THROWS - 1, 0.9 * rises) else None


def _common_part(one: str, other: str) -> str:
    """The words with which both names begin."""
    words = zip(*(re.split(f"({_SEPARATOR}+)", each) for each in (one, other)), strict=False)
    common = "".join(word for word, _ in takewhile(lambda pair: pair[0] == pair[1], words))
    return re.sub(f"{_SEPARATOR}+$", "", common)
