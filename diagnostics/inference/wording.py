"""Tells an inferred finding's evidence in a sentence, in the reader's language."""

from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext_lazy as _

from presentation.wording.vocabulary import Words, duration, state_name

# By the `reason` in a finding's details.
_EVIDENCE: Words = {
    "passed": _(
        "A train went from section %(behind)s into %(ahead)s when the signal had shown Stop for"
        " %(stop_s)s."
    ),
    "nowhere": _(
        "It became occupied while every neighbour was clear, and no train came out of it."
    ),
    "beside": _(
        "It became occupied beside a train that was not going there, and no train came out of it."
    ),
    "at_signal": _(
        "It became occupied beyond a signal at Stop, but the train at that signal did not move on."
        " Ask the driver whether the train overran and set back."
    ),
    "ahead": _("It became occupied ahead of a train, and cleared again before that train came."),
    "left": _("It stayed occupied after its train had cleared the next section."),
    "bobbing": _("It became occupied %(count)s times in a row, and no train came out of it."),
    "lost": _("It cleared under a train while no neighbour was occupied."),
    "found": _(
        "It cleared under a train while no neighbour was occupied. The train showed again"
        " %(length_s)s later, in section %(ahead)s."
    ),
    "dropped": _(
        "It went back to Stop while a train was approaching in section %(train_in)s and had not"
        " passed it."
    ),
    "dark": _("None of its aspects was lit."),
    "aspect_flicker": _(
        "It changed from “%(usual)s” to “%(aspect)s” and back within %(length_s)s."
    ),
    "held_back": _(
        "A train met “%(aspect)s”. On this way and with the same aspect ahead, the trains before"
        " it always met “%(usual)s”."
    ),
    "undetected": _("Neither end position was detected for more than %(length_s)s."),
    "trailed": _("Its state was reported as trailed."),
    "flicker": _("Detection was lost for %(length_s)s, and came back in the same position."),
    "under_train": _(
        "Detection was lost for %(length_s)s while a train was in section %(section)s, and came"
        " back in the same position."
    ),
    "slow": _("The throw took %(length_s)s. This machine usually takes %(usual_s)s."),
    "release_too_short": _("The route was released after %(length_s)s, and not %(usual_s)s."),
    "release_too_long": _(
        "The route was still locked %(length_s)s after its release. The delay is %(usual_s)s."
    ),
    "button": _("Button %(ref)s stayed pressed for more than %(length_s)s."),
    "overspeed": _(
        "A train covered its %(length_m)s m in %(length_s)s: %(speed_kmh)s km/h, where"
        " %(limit_kmh)s km/h is allowed."
    ),
    "occupation_too_short": _(
        "It was occupied for only %(length_s)s. Most trains take from %(least_s)s to %(most_s)s."
    ),
    "occupation_too_long": _(
        "It was occupied for more than %(length_s)s, with no train known to be held there. Most"
        " trains take from %(least_s)s to %(most_s)s."
    ),
    "barrier": _("The barriers had not reached their end position after %(length_s)s."),
    "closed": _("It stayed switched on for more than %(length_s)s with no train and no route."),
}


def evidence(details: Mapping[str, Any], ref: str) -> str:
    values = {**details, "ref": ref}
    values |= {key: duration(value) for key, value in details.items() if key.endswith("_s")}
    values |= {
        key: state_name("signal", details[key]) for key in ("aspect", "usual") if key in details
    }
    return str(_EVIDENCE[details["reason"]]) % values
