"""The meanings that a contact can be given, in the user's words."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from journal.validation import SEVERITIES, STATES
from lineside.setup.meanings import COUNTER, LOCKED, Meaning
from presentation.wording import vocabulary
from presentation.wording.vocabulary import counter_name, fault_name, kind_name, state_name

# Stands in a form or a spreadsheet for the meaning of a contact that is not needed.
UNUSED = "unused"

_CONSENTS = ("requested", "given", "received", "used")
_FAULTS = (
    *("red_lamp_failed", "yellow_lamp_failed", "green_lamp_failed", "lamp_failed"),
    *("trailed", "boom_broken", "power_lost", "link_lost"),
)
_DISTURBANCES = ("lamp_filament", "mains_lost", "battery_low", "charger_failed", "door_open")
# For faults and counters these are only the usual codes: a spreadsheet may bring any other.
STATES_BY_KIND: dict[str, tuple[str, ...]] = {
    "section": (*STATES["section.changed"], LOCKED),
    "point": (*STATES["point.changed"], LOCKED),
    "signal": STATES["signal.changed"],
    "derailer": (*STATES["derailer.changed"], LOCKED),
    "crossing": STATES["crossing.changed"],
    "route": STATES["route.changed"],
    "line": ("clear", "occupied", *(f"consent {each}" for each in _CONSENTS)),
    "fault": _FAULTS,
    "disturbance": _DISTURBANCES,
    COUNTER: ("route_release", "throw_occupied", "throw_trailed", "call_on", "section_reset"),
}


def takes_any_code(kind: str) -> bool:
    return kind in (*SEVERITIES, COUNTER)


def is_possible(kind: str, state: str) -> bool:
    if takes_any_code(kind) or (kind == "line" and state.startswith("toward ")):
        return bool(state)
    return kind in STATES_BY_KIND and state in (*STATES_BY_KIND[kind], LOCKED)


def kind_word(kind: str) -> str:
    if kind in SEVERITIES:
        return vocabulary.word(vocabulary.SEVERITIES, kind)
    return _("Counter") if kind == COUNTER else kind_name(kind)


def state_word(kind: str, state: str) -> str:
    if takes_any_code(kind):
        return counter_name(state) if kind == COUNTER else fault_name(state)
    if state.startswith("consent "):
        return state_name("consent", state.removeprefix("consent "))
    return _("locked") if state == LOCKED and kind != "route" else state_name(kind, state)


def position_word(down: bool) -> str:
    return state_name("contact", "down" if down else "up")


def meanings_text(meanings: Iterable[Meaning] | None) -> str:
    if meanings is None:
        return _("Unexplained")
    parts = (
        _("%(kind)s %(element)s, while the contact is %(position)s: %(state)s")
        % {
            "kind": kind_word(each.kind),
            "element": each.element,
            "state": state_word(each.kind, each.state),
            "position": position_word(each.down),
        }
        for each in meanings
    )
    return "; ".join(parts) or _("Not needed")
