"""Names an alarm and says why it fired, in the reader's language and the site's time."""

from collections.abc import Mapping
from datetime import tzinfo
from typing import Any

from django.utils.formats import get_format
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from diagnostics.condition.quantities import CURVE_FIGURES
from diagnostics.curves import wording as curves
from diagnostics.curves.shapes import CURVE_ABNORMAL, CURVES_SHIFTED
from diagnostics.inference.wording import evidence
from diagnostics.rules.definition import BROKEN
from diagnostics.rules.wording import describe_breach
from diagnostics.safety.wording import FINDINGS, HAZARDS
from journal.times import parse_instant
from presentation.wording.vocabulary import (
    KINDS,
    Words,
    counter_name,
    duration,
    fault_name,
    number,
    part_name,
    quantity_name,
)

Details = Mapping[str, Any]

_TITLES: Words = {
    "drift": gettext_lazy("%(what)s is drifting"),
    "beyond_limit": gettext_lazy("%(what)s is beyond its limit"),
    "unusual_use": gettext_lazy("Unusually frequent: %(what)s"),
}
_REASONS: Words = {
    "source_silent": gettext_lazy("Source %(ref)s sent nothing after %(since)s."),
    "clock_ahead": gettext_lazy("Source %(ref)s sent an event dated %(dated)s."),
    "clock_out": gettext_lazy("The clock of source %(ref)s was %(lead)s."),
    "clocks_not_compared": gettext_lazy(
        "The lights are logged by %(lights)s and the trains by %(trains)s, and these clocks are"
        " not known to agree. Trains whose warning cannot be judged: %(count)s. Too short as"
        " recorded: %(short)s."
    ),
    "drift": gettext_lazy(
        "It has moved to about %(value)s from its usual %(usual)s."
        " Normal variation stays within %(tolerance)s of that."
    ),
    "beyond_limit": gettext_lazy("It was %(value)s, and the limit is %(limit)s."),
    "warning_too_short": gettext_lazy(
        "The train reached the road after a warning of %(value)s; the least allowed is %(limit)s."
    ),
    "closed_too_long": gettext_lazy("The road stayed closed for more than %(limit)s."),
    "no_train": gettext_lazy("The crossing was not switched on for more than %(limit)s."),
    "flickering": gettext_lazy(
        "Changes of occupancy too brief for a train: %(count)s within 10 minutes."
    ),
    "unusual_use": gettext_lazy("Uses in 24 hours: %(count)s. Usual for a day: %(usual)s."),
}
_POINT_FAULTS = ("throw_timeout", "detection_lost", "trailed", CURVE_ABNORMAL)


def element_label(name: str, kind: str | None, code: str) -> str:
    """An element as staff call it: "Point 1". A name that says its kind already stays as it is."""
    # A log of faults alone gives no kinds, but points are what is numbered.
    if not kind and code in _POINT_FAULTS and name[:1].isdigit():
        kind = "point"
    if (
        not kind
        or kind not in KINDS
        or any(len(word) > 3 and word.isalpha() for word in name.split())
    ):
        return name
    return f"{KINDS[kind]} {name}"


def title_of(code: str, details: Details | None) -> str:
    if details and code == BROKEN:
        return _("Rule broken: %(name)s") % {"name": details["rule"]["name"]}
    if details and code in _TITLES:
        what = series_name(details["quantity"], details["part"])
        return str(capfirst(str(_TITLES[code]) % {"what": what}))
    if details and code == CURVE_ABNORMAL:
        return str(capfirst(str(curves.SHAPE_NAMES[details["shape"]])))
    name = fault_name(code)
    # A code of the sender's own is shown as it was sent.
    return code if name == code else str(capfirst(name))


def describe(code: str, ref: str, text: str, details: Details | None, zone: tzinfo) -> str:
    if details and code == BROKEN:
        return describe_breach(details, zone)
    if details and "shown" in details:
        return evidence(details, ref)
    if code in HAZARDS:
        return FINDINGS.translated(text)
    if details and code in (CURVE_ABNORMAL, CURVES_SHIFTED):
        return curves.describe_finding(details, amount)
    if not details or code not in _REASONS:
        return text
    reason = str(_REASONS[code]) % _values(code, ref, details, zone)
    if "value" in details and "sources" in details and details["uncertainty_s"] is None:
        doubt = _("That is as recorded: the clocks of %(names)s are not known to agree.")
        reason += " " + doubt % {"names": ", ".join(details["sources"])}
    if "left_s" not in details:
        return reason
    outlook = _("At this rate it reaches %(level)s in about %(time)s.")
    level = amount(details["reaches"], details["unit"])
    return f"{reason} {outlook % {'level': level, 'time': duration(details['left_s'])}}"


def _values(code: str, ref: str, details: Details, zone: tzinfo) -> dict[str, Any]:
    """What a reason's sentence is filled in with."""
    values = {"ref": ref, "count": details.get("count")}
    if "ahead_s" in details:
        values["lead"] = clock_lead(details["ahead_s"])
    for key in ("since", "dated"):
        if key in details:
            values[key] = f"{parse_instant(details[key]).astimezone(zone):%Y-%m-%d %H:%M:%S}"
    for key in ("value", "usual", "tolerance", "limit"):
        if key in details:
            values[key] = amount(details[key], details["unit"], exact="limit" in details)
    if code == "clocks_not_compared":
        values |= {"count": details.get("trains"), "short": details.get("short")}
        values["lights"], values["trains"] = details["sources"]
    elif details.get("uncertainty_s"):
        values["value"] = f"{values['value']} ± {amount(details['uncertainty_s'], 's')}"
    return values


def clock_lead(ahead_s: float) -> str:
    """How far a clock is out: "40 s ahead"."""
    digits = f"{abs(ahead_s):.2f}".rstrip("0").rstrip(".")
    time = f"{digits.replace('.', get_format('DECIMAL_SEPARATOR'))} s"
    time += f" ({duration(abs(ahead_s))})" if abs(ahead_s) >= 600 else ""
    return (_("%(time)s behind") if ahead_s < 0 else _("%(time)s ahead")) % {"time": time}


def series_name(quantity: str, part: str) -> str:
    if quantity == "emergency_use":
        return counter_name(part)
    if quantity in ("throw_time", *CURVE_FIGURES) and part:
        part = curves.direction_name(part)
    return f"{quantity_name(quantity)} ({part_name(part)})" if part else quantity_name(quantity)


def amount(value: float, unit: str, *, exact: bool = False) -> str:
    """A value with its unit.

    Rounded for reading, unless it is compared with a limit that it may pass by very little.
    """
    if unit == "s" and 120 <= value < 1e12:
        return duration(value)
    digits = 7 if exact else 2 if abs(value) < 0.1 else 3 if abs(value) < 10 else 4
    return f"{number(float(f'{value:.{digits}g}'))} {unit}".strip()
