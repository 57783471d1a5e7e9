"""What the words in a log's state column mean."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from django.utils.translation import gettext as _

from journal.validation import STATES
from loggers.files import words
from loggers.files.cells import as_name, as_word
from loggers.files.profile import ImportProfile
from loggers.files.values import state_reached

RAISED = "fault.raised"
CLEARED = "fault.cleared"
NOTED = "log.noted"

_ENDING = re.compile(r"(.+?)[\s_-]+(\w+)")
_ENOUGH = 10_000
_LONGEST_NAME = 120
_FAILED = "failed"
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

    def __init__(self, profile: ImportProfile, kinds: Mapping[str, str], is_prose: bool) -> None:
        on, off = set(map(as_word, profile.on)), set(map(as_word, profile.off))
        # A log's own pair of words replaces the usual ones; a single word adds to them.
        self._only_own = bool(on and off)
        usual_on, usual_off = words.ON, words.OFF
        if profile.is_relay_log:
            usual_on, usual_off = usual_on | words.UP, usual_off | words.DOWN
        self._on = on if self._only_own else on | (usual_on - off)
        self._off = off if self._only_own else off | (usual_off - on)
        self._acknowledged = words.ACKNOWLEDGED | set(map(as_word, profile.acknowledged))
        self._is_relay_log = profile.is_relay_log
        self._is_prose = is_prose
        self._own_words = on | off
        self._off_endings = words.OFF_ENDINGS | off
        self._keep_others = profile.other_states == "keep" or is_prose
        self._kinds = kinds
        self._states_seen: dict[str, set[str]] = defaultdict(set)
        self._vocabulary: set[str] = set()
        self._texts: dict[bool, set[str]] = {True: set(), False: set()}
        self.names_alarms = False
        self._types: dict[str, str] = {}

    def see(self, element: str, state: str, text: str) -> None:
        word = self._word(state)
        if len(self._vocabulary) < _ENOUGH:
            self._vocabulary.add(word)
        # One word that is no state is enough to show that the element's rows are about faults.
        spelt = _as_state(word)
        said = spelt if spelt in _ELEMENT_STATES else _FAILED if word in words.FAILED else ""
        self._states_seen[element].add(said)
        if (word in self._on or word in self._off) and len(self._texts[word in self._on]) < _ENOUGH:
            self._texts[word in self._on].add(text)

    def conclude(self, *, has_code: bool, code_is_state: bool) -> None:
        unknown = self._vocabulary - self._on - self._off - self._acknowledged
        went = {_stem(word, self._off_endings) for word in unknown} - {""}
        came = {_stem(word, words.ON_ENDINGS) or word for word in self._vocabulary}
        paired = (went & came) - words.SEVERITIES.keys()
        self.names_alarms = bool(paired or (went and code_is_state)) and not self._is_prose
        if unknown and not (self._keep_others or self._own_words):
            self._find_elements(only_states=not has_code and not self._has_fault_words())

    def _has_fault_words(self) -> bool:
        return any(
            "" in said or (_FAILED in said and said <= _VAGUE)
            for said in self._states_seen.values()
        )

    def _find_elements(self, *, only_states: bool) -> None:
        """Give a kind to each element whose words are all states of that kind, or its failure."""
        fitting = {
            element: [type for type, states in STATES.items() if said <= {*states, _FAILED}]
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
        word = self._word(state)
        if type := self._types.get(element):
            is_state = _as_state(word) in STATES[type]
            return Meaning(type, _as_state(word)) if is_state else Meaning(RAISED)
        if self.names_alarms and word:
            name = as_name(state)
            if as_word(name.rpartition(" ")[2]) in words.ACKNOWLEDGED:
                return Meaning(NOTED)
            if stem := _stem(name, self._off_endings):
                return Meaning(CLEARED, stem)
            return Meaning(RAISED, _stem(name, words.ON_ENDINGS) or name)
        # As in "alarm on" and "fault cleared".
        subject, _space, verb = word.replace("_", " ").partition(" ")
        for said in (word, verb) if subject in words.SEVERITIES else (word,):
            if said in self._on or said in self._off:
                return Meaning(RAISED if said in self._on else CLEARED)
        if (self._is_prose or not self._keep_others) and (found := self._in_sentence(state)):
            return found
        if self._keep_others or word in self._acknowledged:
            return Meaning(NOTED)
        raise ValueError(
            _(
                "the state {state} is not known to mean on or off: give the log's own words with"
                " --on WORD and --off WORD. If the rows are not about faults, say so with --rows"
            ).format(state=f"{state!r:.80}")
        )

    def is_acknowledgement(self, state: str) -> bool:
        return self._word(state) in self._acknowledged

    def _word(self, state: str) -> str:
        """The state as a keyword. What it says of acknowledgement besides is left out."""
        word = as_word(state)
        if word in self._own_words:
            return word
        if self._is_relay_log:
            return state_reached(state)
        parts = set(re.split(r"[\s_,/-]+", word))
        rest = parts - words.ACKNOWLEDGED - words.UNACKNOWLEDGED
        if self._only_own or rest == parts:
            return word
        if rest and rest <= self._off:
            return min(rest)
        if rest <= self._on:
            return "ack" if parts & words.ACKNOWLEDGED else min(rest, default="alarm")
        return word

    def _in_sentence(self, state: str) -> Meaning | None:
        """The meaning of a sentence that has one of the log's own words. The rest is its name."""
        spoken = " ".join(state.split()).casefold()
        for own in sorted(self._own_words, key=lambda each: (-len(each), each)):
            rest, count = re.subn(rf"(?<!\w){re.escape(own)}(?!\w)", " ", as_word(spoken))
            if count and own.strip("0123456789+-"):
                name = " ".join(rest.split()).strip(" :,")[:_LONGEST_NAME]
                return Meaning(RAISED if own in self._on else CLEARED, name)
        return None


def _stem(name: str, endings: Collection[str]) -> str:
    """What comes before one of the endings; nothing if it has none of them."""
    found = _ENDING.fullmatch(name)
    return found[1] if found and as_word(found[2]) in endings else ""


def _as_state(word: str) -> str:
    return word.replace(" ", "_").replace("-", "_")
