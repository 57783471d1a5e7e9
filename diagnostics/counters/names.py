from django.utils.translation import gettext_lazy as _

# Equipment steps these by itself. Every other counter records a person's decision.
AUTOMATIC = ("crossing_disturbance", "crossing_fault")

_LABELS = {
    "call_on": _("Call-on"),
    "consent_withdrawn": _("Consent withdrawn"),
    "crossing_close": _("Crossing closed by command"),
    "crossing_disturbance": _("Crossing disturbances"),
    "crossing_fault": _("Crossing faults"),
    "crossing_open": _("Crossing opened by command"),
    "crossing_reset": _("Crossing reset"),
    "route_release": _("Emergency route release"),
    "section_reset": _("Section reset"),
    "signal_stop": _("Signal put to Stop"),
    "throw_occupied": _("Occupied point thrown"),
    "throw_trailed": _("Trailed point thrown"),
}


def counter_label(name: str) -> str:
    return str(_LABELS.get(name, name))
