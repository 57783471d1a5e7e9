"""Advice on the safety monitor's findings."""

from django.utils.translation import gettext_lazy as _

from presentation.wording.vocabulary import Words

_SIGNAL = _(
    "Have the signal put to Stop and kept there. Replay the moment, rule out late reporting and a"
    " wrong layout, and call the signalling engineer before it is used again."
)
_POINT = _(
    "Have the point secured and blocked. Replay the moment, rule out late reporting and work on"
    " the spot, and call the signalling engineer."
)
_ROUTE = _(
    "Stop using the route. Replay the moment, check the sections for lost detection, and call the"
    " signalling engineer."
)
_CROSSING = _(
    "Have the crossing guarded and drivers warned. Replay the moment, check the strike-in"
    " detection, and call the signalling engineer."
)

ADVICE: Words = {
    "occupied_ahead": _SIGNAL,
    "point_unsafe_ahead": _SIGNAL,
    "authorities_meet": _SIGNAL,
    "flank_unprotected": _SIGNAL,
    "overlap_unsafe": _SIGNAL,
    "aspect_too_permissive": _SIGNAL,
    "point_moved_locked": _POINT,
    "point_moved_occupied": _POINT,
    "released_under_train": _ROUTE,
    "released_ahead_of_train": _ROUTE,
    "crossing_open_ahead": _CROSSING,
    "crossing_unprotected": _CROSSING,
}
