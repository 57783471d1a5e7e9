"""A wiring as a list of what each contact means, which is how people read and change it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import yaml
from django.utils.translation import gettext as _
from msgspec import to_builtins
from msgspec.structs import replace

from history.wiring import Condition, SiteWiring, WiredCounter, WiredElement, WiredFault, terms
from journal.validation import SEVERITIES
from presentation.wording.vocabulary import kind_name

LOCKED, COUNTER = "locked", "counter"
_SEPARATE = ("consent", "toward")

# The order in which states are tried. Of lit lamps the most restrictive counts, but the second
# yellow is lit along with the first. Of control relays each picks up on top of the one before.
_ORDER = {
    "lamps": ("stop", "call_on", "shunt", "preliminary_caution", "caution"),
    "signal": ("dark", "clear", "preliminary_caution"),
    "section": ("occupied",),
    "line": ("occupied",),
    "point": ("trailed", "lost", "normal", "reverse"),
    "derailer": ("lost", "on", "off"),
    "route": ("releasing", "occupied", "locked", "setting"),
    "crossing": ("closed", "raising", "lowering", "warning"),
}
# What an element is when the only state that it has a contact for does not hold. A red lamp that
# is out does not say which aspect took its place, so the least permissive stands for them all.
_OPPOSITE = {
    ("signal", "stop"): "caution",
    ("point", "normal"): "reverse",
    ("point", "reverse"): "normal",
    ("derailer", "on"): "off",
    ("derailer", "off"): "on",
    ("route", "free"): "locked",
    ("crossing", "open"): "warning",
}


class Meaning(NamedTuple):
    """An element shows a state while a contact is up, or down.

    `kind` is the element's, or else a severity or `counter`, and `state` then the code.
    Several contacts with one meaning must all agree.
    """

    element: str
    kind: str
    state: str
    down: bool = False

    @property
    def entry(self) -> tuple[str, str, str]:
        """Which entry of a wiring it belongs to."""
        if self.kind in SEVERITIES:
            return "fault", self.element, self.state
        return (
            (COUNTER, self.element, self.state) if self.kind == COUNTER else ("", self.element, "")
        )


class Rewired(NamedTuple):
    """A changed wiring. It lacks the elements in `problems`, which says what is wrong with each."""

    wiring: SiteWiring
    problems: dict[str, str]


_Row = tuple[str, Meaning]


def meanings_in(wiring: SiteWiring, name_of: Callable[[str], str]) -> dict[str, list[Meaning]]:
    """Each contact's meanings under the present names. One that is not needed has none."""
    found: dict[str, list[Meaning]] = {name_of(contact): [] for contact in wiring.unused}
    for contact, meaning in _rows(wiring, name_of):
        found.setdefault(contact, []).append(meaning)
    return found


def rewired(
    wiring: SiteWiring, changes: Mapping[str, Sequence[Meaning]], name_of: Callable[[str], str]
) -> Rewired:
    """A wiring in which some contacts have other meanings. All else stays as it was written."""
    rows = list(_rows(wiring, name_of))
    before = _by_entry(rows)
    kept = [row for row in rows if row[0] not in changes]
    after = _by_entry([*kept, *((name, each) for name, own in changes.items() for each in own)])
    written: dict[tuple[str, str, str], tuple[str, Any]] = {
        **{("", name_of(name), ""): (name, each) for name, each in wiring.elements.items()},
        **{("fault", name_of(e.element), e.code): (e.element, e) for e in wiring.faults},
        **{(COUNTER, name_of(e.element), e.counter): (e.element, e) for e in wiring.counters},
    }
    result = replace(wiring, elements={}, faults=[], counters=[])
    problems = {}
    for key in [*(each for each in written if each in after), *sorted(after.keys() - written)]:
        (name, entry), own = written.get(key, (key[1], None)), after[key]
        if set(own) != set(before.get(key, ())):
            try:
                entry = _fault_or_counter(name, own, entry) if key[0] else _element(own, entry)
            except ValueError as error:
                problems[key[1]] = str(error)
                continue
        if isinstance(entry, WiredElement):
            result.elements[name] = entry
        elif isinstance(entry, WiredFault):
            result.faults.append(entry)
        else:
            result.counters.append(entry)
    result.unused = [each for each in wiring.unused if name_of(each) not in changes]
    result.unused += sorted(name for name, own in changes.items() if not own)
    return Rewired(result, problems)


def wiring_text(wiring: SiteWiring) -> str:
    """A wiring as its file."""
    document = {key: value for key, value in to_builtins(wiring).items() if value != []}
    return yaml.safe_dump(document, allow_unicode=True, sort_keys=False)


def _rows(wiring: SiteWiring, name_of: Callable[[str], str]) -> Iterator[_Row]:
    wired: list[tuple[str, str, str, Condition]] = []
    for name, element in wiring.elements.items():
        roles = [*element.states.items(), (LOCKED, element.locked)]
        for key in _SEPARATE:
            roles += [(f"{key} {value}", when) for value, when in getattr(element, key).items()]
        wired += [(name, element.kind, state, when) for state, when in roles]
    wired += [(each.element, each.severity, each.code, each.when) for each in wiring.faults]
    wired += [(each.element, COUNTER, each.counter, each.when) for each in wiring.counters]
    for name, kind, state, when in wired:
        for contact, is_up in terms(when):
            yield name_of(contact), Meaning(name_of(name), kind, state, not is_up)


def _by_entry(rows: Iterable[_Row]) -> dict[tuple[str, str, str], list[_Row]]:
    found = defaultdict(list)
    for row in dict.fromkeys(rows):
        found[row[1].entry].append(row)
    return found


def _condition(rows: Sequence[_Row]) -> Condition:
    listed = [f"not {contact}" if meaning.down else contact for contact, meaning in rows]
    return listed[0] if len(listed) == 1 else listed


def _fault_or_counter(
    name: str, rows: Sequence[_Row], was: WiredFault | WiredCounter | None
) -> WiredFault | WiredCounter:
    meaning = rows[-1][1]
    if meaning.kind == COUNTER:
        return WiredCounter(name, meaning.state, _condition(rows))
    text = was.text if isinstance(was, WiredFault) else ""
    is_fault = meaning.kind == "fault"
    return WiredFault(
        name, meaning.state, _condition(rows), "fault" if is_fault else "disturbance", text
    )


def _element(rows: Sequence[_Row], was: WiredElement | None) -> WiredElement:
    """Raises ValueError with a sentence for the user."""
    name, kinds = rows[0][1].element, sorted({meaning.kind for _contact, meaning in rows})
    if len(kinds) > 1:
        raise ValueError(
            _("“%(name)s” cannot be of two kinds (%(kinds)s): give one of them another name.")
            % {"name": name, "kinds": ", ".join(map(kind_name, kinds))}
        )
    kind: Any = kinds[0]
    was = was if was and was.kind == kind else None
    roles = dict.fromkeys(meaning.state for _contact, meaning in rows)
    when = {role: _condition([row for row in rows if row[1].state == role]) for role in roles}
    locked = when.pop(LOCKED, "") if kind != "route" else ""
    separate: dict[str, Any] = {key: {} for key in _SEPARATE}
    for role in [each for each in when if " " in each]:
        key, _space, value = role.partition(" ")
        separate[key][value] = when.pop(role)
    if was and when.keys() == was.states.keys():
        states, otherwise = {state: when[state] for state in was.states}, was.otherwise
    else:
        states, otherwise = _in_order(kind, when), _otherwise(kind, when)
        if was and was.otherwise not in ("", _otherwise(kind, was.states), *states):
            otherwise = was.otherwise
    try:
        if states:
            island = was.island if was else ""
            return WiredElement(kind, states, otherwise, locked, island, **separate)
    except ValueError:
        pass
    raise ValueError(
        _("No contact tells the states of “%(name)s” apart: give it one more.") % {"name": name}
    )


def _in_order(kind: str, states: Mapping[str, Condition]) -> dict[str, Condition]:
    order = _ORDER["lamps" if kind == "signal" and "stop" in states else kind]

    def rank(state: str) -> tuple[bool, int, int]:
        # A state that needs more contacts would never be reached behind one that needs fewer.
        place = order.index(state) if state in order else len(order)
        return state != "stop", -len(terms(states[state])), place

    return {state: states[state] for state in sorted(states, key=rank)}


def _otherwise(kind: str, states: Mapping[str, Condition]) -> str:
    if len(states) == 1:
        return _OPPOSITE.get((kind, next(iter(states))), "")
    # Lamps tell a dark signal. Control relays tell only what is not Stop.
    return "dark" if kind == "signal" and "stop" in states else ""
