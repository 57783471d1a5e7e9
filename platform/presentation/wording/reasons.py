"""Why a command was refused, and why a route changed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    # It loads all of Django.
    from django_stubs_ext import StrOrPromise

REASONS: Mapping[str, "StrOrPromise"] = {
    # Refusals
    "unknown_command": _("no such command"),
    "unknown_element": _("no such element"),
    "wrong_kind": _("not for this kind of element"),
    "bad_arguments": _("wrong arguments"),
    "no_route": _("no such route"),
    "conflict": _("conflicts with another movement"),
    "occupied": _("track occupied"),
    "locked": _("held by a lock"),
    "blocked": _("blocked against commands"),
    "trailed": _("point trailed"),
    "local_control": _("under local control"),
    "central_control": _("not under local control"),
    "out_of_turn": _("point and derailer must move in turn"),
    "hand_worked": _("worked by hand"),
    "key_not_free": _("the key is held until the point lies normal and the derailer on"),
    "train_approaching": _("a train is approaching"),
    "no_consent": _("no consent for the line"),
    "no_power": _("no power"),
    "partly_released": _("route partly released"),
    "already_locked": _("the route is already locked, and can only be released"),
    "not_locked": _("no route is locked"),
    "already_releasing": _("already being released"),
    "at_stop": _("signal already at Stop"),
    "not_at_stop": _("signal not at Stop"),
    "not_needed": _("not needed"),
    "signal_failed": _("signal failed"),
    "point_against": _("a point lies the wrong way"),
    "point_moving": _("a point is moving"),
    "one_way": _("the line is one-way"),
    "already_requested": _("already requested"),
    "no_request": _("nothing was requested"),
    "not_arrived": _("the last train has not arrived"),
    "no_train": _("no train there"),
    "no_room": _("the train does not fit there"),
    "faulty": _("equipment faulty"),
    "not_repaired": _("not repaired yet"),
    "no_link": _("the link to the crossing is lost"),
    "other_workplace": _("the station is worked from elsewhere"),
    "safe_state": _("the interlocking is in its safe state"),
    # Routes
    "cancelled": _("cancelled by command"),
    "lapsed": _("not set in time"),
    "released": _("released by command"),
    "release_stopped": _("release stopped by a train"),
    "train_entered": _("the train has entered"),
    "train_passed": _("the train has passed"),
    "signal_stopped": _("signal put to Stop"),
    "call_on": _("call-on signal"),
    "restart": _("after a restart"),
    "overlap_changed": _("overlap changed"),
    "track_occupied": _("track occupied"),
    "overlap_occupied": _("overlap occupied"),
    "point_not_in_place": _("a point is not in position"),
    "flank_occupied": _("flank not clear"),
    "signal_passed": _("a train has passed a signal at Stop"),
    "line_blocked": _("the line ahead is blocked"),
    "protection_lost": _("flank protection lost"),
    "destination_dark": _("destination signal dark"),
    "crossing_not_protected": _("level crossing not protected"),
}
