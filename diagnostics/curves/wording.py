"""Names the shape of a curve and says what to look at, in the reader's language."""

from collections.abc import Callable, Mapping
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext, pgettext_lazy

from diagnostics.curves import shapes
from presentation.wording.vocabulary import Words, state_name, word

Details = Mapping[str, Any]

SHAPE_NAMES: Words = {
    shapes.NO_CURRENT: gettext_lazy("the motor drew no current"),
    shapes.MISSING_PHASE: gettext_lazy("a supply phase is missing"),
    shapes.STALLED: gettext_lazy("throw stalled"),
    shapes.CUT_SHORT: gettext_lazy("throw cut short"),
    shapes.SLOW: gettext_lazy("slow throw"),
    shapes.HIGH_CURRENT: gettext_lazy("high motor current"),
    shapes.LOW_CURRENT: gettext_lazy("low motor current"),
    shapes.RIPPLE: gettext_lazy("ripple in the motor current"),
    shapes.SPIKE: gettext_lazy("spike in the motor current"),
    shapes.DIP: gettext_lazy("dip in the motor current"),
    shapes.WRONG_TAIL: gettext_lazy("wrong tail after the throw"),
}
PHASE_NAMES: Words = {
    shapes.INRUSH: pgettext_lazy("phase of a throw", "inrush"),
    shapes.UNLOCKING: pgettext_lazy("phase of a throw", "unlocking"),
    shapes.TRAVEL: pgettext_lazy("phase of a throw", "travel"),
    shapes.LOCKING: pgettext_lazy("phase of a throw", "locking"),
    shapes.TAIL: pgettext_lazy("phase of a throw", "tail"),
}
_ADVICE: Words = {
    shapes.NO_CURRENT: gettext_lazy(
        "Check the fuses, the contactor, the hand-crank switch and the cable. If the point did"
        " move, check the recorder's sensors."
    ),
    shapes.MISSING_PHASE: gettext_lazy(
        "Check that phase's fuse, contacts, cable core and motor winding. If the point moved as"
        " usual, check that channel's sensor."
    ),
    shapes.STALLED: gettext_lazy(
        "The motor kept pushing without finishing the throw. Look for a stone, ice or snow between"
        " blade and stock rail, and for a lock that binds."
    ),
    shapes.CUT_SHORT: gettext_lazy(
        "Unless the throw was reversed on purpose, check the control circuit, the cut-off contacts"
        " and the phase monitor, and that the rods are connected."
    ),
    shapes.SLOW: gettext_lazy(
        "Clean and lubricate the slide chairs. Check the clutch or the oil pressure, and the"
        " voltage at the motor."
    ),
    shapes.HIGH_CURRENT: gettext_lazy(
        "The machine works harder than it did. In travel, look at the slide chairs and rollers. In"
        " unlocking or locking, look at the lock and how tightly the blade closes. In the inrush,"
        " look at the motor."
    ),
    shapes.LOW_CURRENT: gettext_lazy(
        "Check the supply voltage and the connections, and look for a slipping clutch or a loose"
        " rod."
    ),
    shapes.RIPPLE: gettext_lazy(
        "Look for worn brushes or gears, loose terminals, and slide chairs that are dry or uneven."
        " In the tail, check the detection contacts."
    ),
    shapes.SPIKE: gettext_lazy(
        "Something catches briefly. Look for debris, a burr on a slide chair or a damaged tooth."
    ),
    shapes.DIP: gettext_lazy(
        "The current is briefly interrupted. Check the motor's contacts, brushes and terminals."
    ),
    shapes.WRONG_TAIL: gettext_lazy(
        "The tail is the current of the detection circuit. Check the detection contacts, the"
        " rectifier and its resistor, and the release time of the starting relay."
    ),
}


def advice(details: Details) -> str:
    return word(_ADVICE, details["shape"])


def direction_name(direction: str) -> str:
    if not direction:
        return _("direction unknown")
    position = state_name("derailer" if direction in ("on", "off") else "point", direction)
    return _("to %(position)s") % {"position": position}


def describe_deviation(details: Details, amount: Callable[[float, str], str]) -> str:
    """What was measured, and what is usual."""
    values = {key: amount(details[key], details["unit"]) for key in ("value", "usual")}
    channel, phase = details["channel"], details["phase"]
    if not channel:
        if phase:
            return _("The tail lasted %(value)s; usual is %(usual)s.") % values
        return _("The motor ran for %(value)s; usual is %(usual)s.") % values
    values["channel"] = f"{channel} ({word(PHASE_NAMES, phase)})" if phase else channel
    if details["shape"] == shapes.RIPPLE:
        return _("Channel %(channel)s wavered by %(value)s; usual is %(usual)s.") % values
    return _("Channel %(channel)s read %(value)s; usual is %(usual)s.") % values


def describe_finding(details: Details, amount: Callable[[float, str], str]) -> str:
    if "machines" in details:
        names = ", ".join(details["machines"])
        if details["count"] > len(details["machines"]):
            names += ", …"
        said = _("Most point machines show the same change (%(shape)s): %(machines)s.")
        return said % {"shape": word(SHAPE_NAMES, details["shift"]), "machines": names}
    text = describe_deviation(details, amount)
    if details["direction"]:
        text = f"{direction_name(details['direction']).capitalize()}: {text[0].lower()}{text[1:]}"
    if (count := details["throws"]) > 1:
        repeated = ngettext("Seen in %(count)d throw.", "Seen in %(count)d throws.", count)
        text = f"{text} {repeated % {'count': count}}"
    return text
