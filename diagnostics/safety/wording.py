"""The safety monitor's findings in the reader's language.

The templates repeat the monitor's English to the letter. Its tests fail on a text that fits none.
"""

from functools import partial
from typing import get_args

from django.utils.text import capfirst
from django.utils.translation import gettext_noop

from interlocking.checking.monitor.hazards import Code
from presentation.wording.english import EnglishTexts, Slot
from presentation.wording.vocabulary import kind_name, number, state_name

HAZARDS = get_args(Code)

_SECONDS = Slot(r"-?[\d.]+", lambda value: number(float(value)))
_KIND = Slot("point|derailer|signal|section|crossing", lambda kind: kind_name(kind).lower())
_MACHINE = Slot("Point|Derailer", lambda kind: str(capfirst(kind_name(kind.lower()))))


def _position(state: str) -> str:
    return state_name("derailer" if state in ("on", "off") else "point", state)


_TROUBLES = EnglishTexts(
    (
        gettext_noop("is not locked"),
        gettext_noop("is dark"),
        gettext_noop("is moving"),
        gettext_noop("lies {position}, against the movement"),
        gettext_noop("is {position}"),
    ),
    {"position": Slot(r"\w+", _position)},
)
_CLAUSES = EnglishTexts(
    (
        gettext_noop("section {name} ahead is occupied"),
        gettext_noop("a train was last seen in section {name} ahead"),
        gettext_noop("crossing {name} ahead is {state}"),
        gettext_noop("crossing {name} in its overlap is {state}"),
        gettext_noop("{kind} {name} ahead {trouble}"),
        gettext_noop("{kind} {name} in its overlap {trouble}"),
        gettext_noop("{kind} {name}, which protects its flank, {trouble}"),
        gettext_noop("its overlap {name} is occupied"),
        gettext_noop("nothing holds back a vehicle on {name}, beside its overlap"),
        gettext_noop("nothing holds back a vehicle on {name}, beside its way"),
        gettext_noop("its way diverges at {name}"),
        gettext_noop("its way ends at a buffer stop"),
        gettext_noop("its way runs over siding {name}"),
        gettext_noop("its way runs over stub {name}"),
        gettext_noop("the next signal, {name}, is at {aspect}"),
        gettext_noop("{name} warns of a Stop only {metres} m ahead"),
    ),
    {
        "kind": _KIND,
        "trouble": Slot("(?:is|lies) .+", _TROUBLES.recognised),
        "state": Slot(r"\w+", partial(state_name, "crossing")),
        "aspect": Slot(r"\w+", partial(state_name, "signal")),
    },
)
FINDINGS = EnglishTexts(
    (
        gettext_noop("Signal {signal} shows {aspect} while {clause}"),
        gettext_noop("Signals {one} and {other} both give section {section}"),
        gettext_noop("Signals {one} and {other} send trains toward each other"),
        gettext_noop("{machine} {name} moves while it is locked"),
        gettext_noop("{machine} {name} moves while section {section} is occupied"),
        gettext_noop("The route from {signal} lets go of {kind} {name} with a train on {section}"),
        gettext_noop(
            "The route from {signal} lets go of {kind} {name} before a train has passed {section}"
        ),
        gettext_noop("Crossing {name} opens with a train on the road"),
        gettext_noop("A train reaches crossing {name} while it is open"),
        gettext_noop(
            "A train reaches crossing {name} after {given} s of warning, not {designed} s"
        ),
        gettext_noop(
            "A train reaches crossing {name} while an obstacle holds its barriers up,"
            " and no fault is reported"
        ),
        gettext_noop("A train reaches crossing {name} before its barriers are down"),
    ),
    {
        "aspect": Slot(r"\w+", partial(state_name, "signal")),
        "clause": Slot(".+", _CLAUSES.recognised),
        "kind": _KIND,
        "machine": _MACHINE,
        "given": _SECONDS,
        "designed": _SECONDS,
    },
)
