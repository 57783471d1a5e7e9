"""What the words in a log's state column mean."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from journal.validation import STATES
from loggers.files import words
from loggers.files.cells import as_name, as_word
from loggers.files.profile import ImportProfile

RAISED = "fault.raised"
CLEARED = "fault.cleared"
NOTED = "log.noted"

_ENDING = re.compile(r"(.+?)[\s_-]+(\w+)")
_ENOUGH = 10_000
# Tickets, doors and contacts are open and closed too, so these alone make nothing a crossing.
_VAGUE = {"open", "closed", "warning", "locked", *words.ON, *words.OFF}
_ELEMENT_STATES = {state for states in STATES.values() for state in states}


class Meaning(NamedTuple):
    type: str
    # The state of an element, or the alarm's name where the state column holds that too.
    detail: str = ""


class Meanings:
    """Interprets a log's state words.

    Call `see` for every row first, since one word alone does not show the log's style.
    """

    def __init__(self, profile: ImportProfile, kinds: Mapping[str, str]) -> None:
        on, off = set(map(as_word, profile.on)), set(map(as_word, profile.off))
        self._on = on | (words.ON - off)
        self._off = off | (words.OFF - on)
        self._own_words = on | off
        self._off_endings = words.OFF_ENDINGS | off
        self._keep_others = profile.other_states == "keep"
        self._kinds = kinds
        self._states_seen: dict[str, set[str]] = defaultdict(set)
        self._vocabulary: set[str] = set()
        self._texts: dict[bool, set[str]] = {True: set(), False: set()}
        self.names_alarms = False
        self._types: dict[str, str] = {}

    def see(self, element: str, state: str, text: str) -> None:
        word = as_word(state)
        if len(self._vocabulary) < _ENOUGH:
            self._vocabulary.add(word)
        # One word that is no state is enough to show that the element's rows are about faults.
        spelt = _as_state(word)
        self._states_seen[as_name(element)].add(spelt if spelt in _ELEMENT_STATES else "")
        if (word in self._on or word in self._off) and len(self._texts[word in self._on]) < _ENOUGH:
            self._texts[word in self._on].add(text)

    def conclude(self, *, has_code: bool, code_is_state: bool) -> None:
        unknown = self._vocabulary - self._on - self._off - words.ACKNOWLEDGED
        went = {_stem(word, self._off_endings) for word in unknown} - {""}
        came = {_stem(word, words.ON_ENDINGS) or word for word in self._vocabulary}
        paired = (went & came) - words.SEVERITIES.keys()
        self.names_alarms = bool(paired or (went and code_is_state))
        if unknown and not (self._keep_others or self._own_words):
            self._find_elements(only_states=not has_code and not self._has_fault_words())

    def _has_fault_words(self) -> bool:
        return any("" in said for said in self._states_seen.values())

    def _find_elements(self, *, only_states: bool) -> None:
        """Give a kind to each element whose words are all states of that kind."""
        fitting = {
            element: [type for type, states in STATES.items() if said.issubset(states)]
            for element, said in self._states_seen.items()
        }
        for element, types in fitting.items():
            if only_states and (known := f"{self._kinds.get(element)}.changed") in types:
                self._types[element] = known
            elif types and self._states_seen[element] - _VAGUE:
                self._types[element] = types[0]
        if only_states and self._types:
            # In a log of states, a section that is only ever clear is a section too.
            self._types = {name: each[0] for name, each in fitting.items() if each} | self._types

    @property
    def text_names_the_alarm(self) -> bool:
        """Whether alarms go with the same text as they came with."""
        came, went = self._texts[True], self._texts[False]
        return len(came & went - {""}) * 2 > len(went)

    def of(self, element: str, state: str) -> Meaning:
        word = as_word(state)
        if (type := self._types.get(element)) and _as_state(word) in STATES[type]:
            return Meaning(type, _as_state(word))
        if self.names_alarms and word:
            name = as_name(state)
            if as_word(name.rpartition(" ")[2]) in words.ACKNOWLEDGED:
                return Meaning(NOTED)
            if stem := _stem(name, self._off_endings):
                return Meaning(CLEARED, stem)
            return Meaning(RAISED, _stem(name, words.ON_ENDINGS) or name)
        # As in "alarm on" and "fault cleared".
        subject, _, verb = word.replace("_", " ").partition(" ")
        for said in (word, verb) if subject in words.SEVERITIES else (word,):
            if said in self._on or said in self._off:
                return Meaning(RAISED if said in self._on else CLEARED)
        if self._keep_others or word in words.ACKNOWLEDGED:
            return Meaning(NOTED)
        raise ValueError(
            f"the state {state!r} is not known to mean on or off:"
            " give the log's own words with --on WORD and --off WORD"
        )


def _stem(name: str, endings: Collection[str]) -> str:
    """What comes before one of the endings; nothing if it has none of them."""
    found = _ENDING.fullmatch(name)
    return found[1] if found and as_word(found[2]) in endings else ""


def _as_state(word: str) -> str:
    return word.replace(" ", "_").replace("-", "_")
