"""The words for what events hold as codes. A code that is not listed stands for itself."""

import re
from collections.abc import Mapping
from math import floor
from typing import TYPE_CHECKING

from django.utils.formats import get_format, number_format
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from presentation.wording.reasons import REASONS

if TYPE_CHECKING:
    # It loads all of Django.
    from django_stubs_ext import StrOrPromise

Words = Mapping[str, "StrOrPromise"]

# Stands in a table or a sentence for a value that is not known.
NOTHING = "–"

SEVERITIES: Words = {"fault": _("Fault"), "disturbance": _("Disturbance")}
CORRECTIONS: Words = {
    "import.withdrawn": _("Events withdrawn"),
    "layout.loaded": _("Layout"),
    "wiring.loaded": _("Wiring"),
    "element.corrected": _("Name or life of an element"),
    "clock.corrected": _("Clock"),
    "correction.undone": _("Correction undone"),
}
KINDS: Words = {
    "contact": _("Contact"),
    "section": _("Section"),
    "point": _("Point"),
    "derailer": _("Derailer"),
    "signal": _("Signal"),
    "route": _("Route"),
    "crossing": _("Level crossing"),
    "line": pgettext_lazy("railway", "Line"),
    "station": _("Station"),
    "group": _("Group of points"),
}
_STATES: Mapping[str, Words] = {
    "contact": {
        "up": pgettext_lazy("contact", "up"),
        "down": pgettext_lazy("contact", "down"),
        "unknown": pgettext_lazy("contact", "unknown"),
    },
    "section": {
        "clear": pgettext_lazy("section", "clear"),
        "occupied": pgettext_lazy("section", "occupied"),
    },
    "point": {
        "normal": pgettext_lazy("point", "normal"),
        "reverse": pgettext_lazy("point", "reverse"),
        "moving": _("moving"),
        "lost": _("not detected"),
        "trailed": _("trailed"),
    },
    "derailer": {
        "on": pgettext_lazy("derailer", "on the rail"),
        "off": pgettext_lazy("derailer", "off the rail"),
        "moving": _("moving"),
        "lost": _("not detected"),
    },
    "signal": {
        "stop": pgettext_lazy("aspect", "Stop"),
        "caution": pgettext_lazy("aspect", "Caution, expect Stop"),
        "preliminary_caution": pgettext_lazy("aspect", "Preliminary caution, expect Caution"),
        "clear": pgettext_lazy("aspect", "Clear"),
        "clear_expect_limit": pgettext_lazy("aspect", "Clear, expect a speed limit"),
        "limit_expect_stop": pgettext_lazy("aspect", "Speed limit, expect Stop"),
        "limit_expect_clear": pgettext_lazy("aspect", "Speed limit, expect Clear"),
        "limit_expect_limit": pgettext_lazy("aspect", "Speed limit, expect a speed limit"),
        "call_on": pgettext_lazy("aspect", "Call-on"),
        "shunt": pgettext_lazy("aspect", "Shunting allowed"),
        "dark": pgettext_lazy("signal", "dark"),
    },
    "route": {
        "free": pgettext_lazy("route", "free"),
        "setting": pgettext_lazy("route", "being set"),
        "locked": pgettext_lazy("route", "locked"),
        "occupied": pgettext_lazy("route", "occupied"),
        "releasing": pgettext_lazy("route", "being released"),
    },
    "line": {
        "clear": pgettext_lazy("line", "clear"),
        "occupied": pgettext_lazy("line", "occupied"),
    },
    "group": {"central": _("not under local control"), "local": _("under local control")},
    "consent": {
        "requested": _("consent requested"),
        "given": _("consent given"),
        "received": _("consent received"),
        "used": _("consent used"),
    },
    "crossing": {
        "open": pgettext_lazy("crossing", "open"),
        "warning": pgettext_lazy("crossing", "warning the road"),
        "lowering": pgettext_lazy("crossing", "lowering its barriers"),
        "closed": pgettext_lazy("crossing", "closed"),
        "raising": pgettext_lazy("crossing", "raising its barriers"),
    },
}
_FAULTS: Words = {
    "throw_timeout": _("throw not completed in time"),
    "detection_lost": _("end position not detected"),
    "trailed": _("point trailed"),
    "red_lamp_failed": _("main red lamp failed"),
    "aux_red_lamp_failed": _("auxiliary red lamp failed"),
    "green_lamp_failed": _("green lamp failed"),
    "yellow_lamp_failed": _("yellow lamp failed"),
    "white_lamp_failed": _("white lamp failed"),
    "signal_dark": _("signal is dark"),
    "aspect_not_proved": _("aspect not proved"),
    "passed_at_stop": _("signal passed at Stop"),
    "train_lost": _("train lost by detection"),
    "power_cut": _("power cut"),
    "telephoned": _("reported by telephone"),
    "miscount": _("axles miscounted"),
    "sensor_failed": _("wheel sensor failed"),
    "ballast_wet": _("wet ballast"),
    "supply_low": _("low supply voltage"),
    "lamp_failed": _("lamp failed"),
    "lamp_filament": _("main filament failed"),
    "lamp_dim": _("lamp is dim"),
    "lamp_overcurrent": _("lamp current too high"),
    "boom_lamp_failed": _("boom lamp failed"),
    "release_lamp_failed": _("white or green road lamp failed"),
    "control_lamp_failed": _("control signal lamp failed"),
    "obstacle_remains": _("obstacle on the crossing"),
    "local_panel_on": _("the cabinet's local panel is on"),
    "barrier_timeout": _("barrier did not reach its end position"),
    "barrier_too_fast": _("barrier moved too fast"),
    "boom_broken": _("boom broken"),
    "link_lost": _("link to the station lost"),
    "channel_disagreement": _("channels A and B disagree"),
    "power_lost": _("power lost"),
    "mains_lost": _("mains supply lost"),
    "heater_failed": _("heater failed"),
    "charger_failed": _("charger failed"),
    "battery_low": _("battery low"),
    "door_open": _("cabinet door open"),
    "track_barred": _("a track's detection is barred"),
    "switched_off_by_timer": _("switched off by its timer"),
    "journal_damaged": _("the journal failed its check"),
    "channel_lost": _("a computer channel is lost"),
    "no_agreement": _("the computer channels do not agree"),
    "database_away": _("the database is away"),
    "cannot_record": _("events cannot be recorded"),
    "occupied_ahead": _("signal cleared into occupied track"),
    "point_unsafe_ahead": _("signal cleared over an unsafe point"),
    "crossing_open_ahead": _("signal cleared over an open crossing"),
    "authorities_meet": _("two authorities meet"),
    "flank_unprotected": _("flank unprotected"),
    "overlap_unsafe": _("overlap unsafe"),
    "aspect_too_permissive": _("aspect too permissive"),
    "point_moved_locked": _("locked point moved"),
    "point_moved_occupied": _("occupied point moved"),
    "released_under_train": _("released under a train"),
    "released_ahead_of_train": _("released ahead of a train"),
    "crossing_unprotected": _("train on an unprotected crossing"),
    "false_occupation": _("occupied with no train"),
    "signal_dropped": _("signal dropped in front of a train"),
    "aspect_flicker": _("aspect flickers"),
    "aspect_held_back": _("aspect more restrictive than usual"),
    "detection_flicker": _("detection flickers"),
    "throw_slow": _("slow throw"),
    "release_too_short": _("release delay too short"),
    "release_too_long": _("release delay too long"),
    "button_stuck": _("button stuck"),
    "overspeed": _("train too fast"),
    "occupation_too_short": _("occupation far too short"),
    "occupation_too_long": _("occupation far too long"),
    "closed_without_train": _("crossing closed with no train"),
    "source_silent": _("a source is silent"),
    "clock_off": _("a sender's clock is wrong"),
    "clock_out": _("a logger's clock is out"),
    "clocks_not_compared": _("warning times cannot be judged"),
    "clock_ahead": _("events are dated in the future"),
    "backup_failed": _("the backup or its restore test failed"),
    "backup_overdue": _("backups have stopped"),
    "notification_failed": _("notifications do not get through"),
    "value_unknown": _("a value cannot be read"),
    "reading_interrupted": _("reading was interrupted, so changes may be missing"),
    "import_failed": _("a logger's file could not be imported"),
    "import_overdue": _("a logger's files have stopped coming"),
    "event_passed_over": _("an event could not be processed"),
    "rule_broken": _("a rule of your own is broken"),
    "drift": _("a reading is drifting"),
    "beyond_limit": _("a reading is beyond its limit"),
    "warning_too_short": _("warning too short"),
    "closed_too_long": _("road closed too long"),
    "no_train": _("no train for too long"),
    "flickering": _("occupancy flickers"),
    "curve_abnormal": _("a throw's curve is abnormal"),
    "curves_shifted": _("many point machines have changed together"),
    "unusual_use": _("unusual use of an emergency operation"),
    "events_set_aside": _("unrecorded events were set aside"),
}
_COUNTERS: Words = {
    "route_release": _("emergency route release"),
    "signal_stop": _("signal put to Stop"),
    "throw_occupied": _("occupied point thrown"),
    "throw_trailed": _("trailed point thrown"),
    "call_on": _("call-on signal"),
    "consent_withdrawn": _("consent withdrawn"),
    "arrival_confirmed": _("arrival confirmed by hand"),
    "section_reset": _("section reset"),
    "crossing_close": _("crossing closed by command"),
    "crossing_open": _("crossing opened by command"),
    "crossing_reset": _("crossing reset"),
    "signal_freed": _("signal freed before a faulty crossing"),
    "crossing_disturbance": _("crossing disturbances"),
    "crossing_fault": _("crossing faults"),
}
_QUANTITIES: Words = {
    "throw_time": _("throw time"),
    "lamp_current": _("lamp current"),
    "heater_current": _("heater current"),
    "track_voltage": _("track circuit voltage"),
    "shunt_residual": _("residual voltage under a train"),
    "shunt_swing": _("swing of the voltage under a train"),
    "motor_time": _("motor's running time"),
    "inrush_peak": _("inrush peak"),
    "unlocking_level": _("level in unlocking"),
    "travel_level": _("level in travel"),
    "locking_level": _("level in locking"),
    "tail_level": _("level of the tail"),
    "battery_voltage": _("battery voltage"),
    "warning_time": _("warning time"),
    "lowering_time": _("lowering time"),
    "raising_time": _("raising time"),
    "rule_answer_time": _("response time"),
    "rule_state_time": _("time in the state"),
    "idle_time": _("time between closures"),
    "flicker": _("brief changes of occupancy"),
    "road_closed_time": _("time the road was closed"),
}
_PARTS = {"lamp": _("lamp"), "boom": _("boom"), "battery": _("battery")}
_PAIRS: Words = {"entry pair": _("entry pair"), "exit pair": _("exit pair")}


def word(words: Words, code: object) -> str:
    return str(words.get(str(code), code))


def kind_name(kind: str) -> str:
    return word(KINDS, kind)


def state_name(kind: str, state: object) -> str:
    return word(_STATES.get(kind, {}), state)


def fault_name(code: object, ref: object = "") -> str:
    # Any logger may say `lamp_failed`. Only a crossing numbers its road signals' lamps.
    if code == "lamp_failed" and re.fullmatch(r"lamp \d+", str(ref)):
        return str(_("road signal lamp failed"))
    return word(_FAULTS, code)


def counter_name(counter: object) -> str:
    return word(_COUNTERS, counter)


def quantity_name(quantity: object) -> str:
    return word(_QUANTITIES, quantity)


def part_name(part: str) -> str:
    """The name of a part that a crossing reports. Any other is the sender's own, and stays."""
    noun, _space, index = part.partition(" ")
    return f"{_PARTS[noun]} {index}" if noun in _PARTS and index.isdecimal() else word(_PAIRS, part)


def refusal_text(reason: object) -> str:
    return word(REASONS, reason)


def number(value: object) -> str:
    """A number without needless zeros, and with the language's decimal sign."""
    if isinstance(value, float):
        return f"{value:.7g}".replace(".", get_format("DECIMAL_SEPARATOR"))
    return str(value)


def percent(ratio: float | None) -> str:
    """A ratio in per cent, rounded down so that it never seems to reach a target that it missed."""
    if not isinstance(ratio, int | float):
        return NOTHING
    # Decimals say something only where little is missing from 100 %.
    places = 3 if ratio >= 0.99 else 2 if ratio >= 0.9 else 1 if ratio >= 0.001 else 3
    steps = min(floor(round(ratio * 100 * 10**places, 6)), 100 * 10**places - 1)
    digits = "100" if ratio >= 1 else f"{steps / 10**places:.{places}f}" if ratio else "0"
    return f"{number_format(digits)}\N{NO-BREAK SPACE}%"


def round_percent(ratio: float) -> str:
    """A percentage without needless zeros, for a figure that was chosen and not measured."""
    return f"{number(float(ratio * 100))}\N{NO-BREAK SPACE}%"


def duration(seconds: float) -> str:
    """A duration in its two largest units, whose symbols are the same in every language."""
    if abs(seconds) < 59.95:
        return f"{number(round(float(seconds), 3 if abs(seconds) < 1 else 1))} s"
    minutes, second = divmod(round(abs(seconds)), 60)
    hours, minute = divmod(minutes, 60)
    parts = [(hours // 24, "d"), (hours % 24, "h"), (minute, "min"), (second, "s")]
    largest = next(index for index, (amount, _unit) in enumerate(parts) if amount)
    text = " ".join(f"{amount} {unit}" for amount, unit in parts[largest : largest + 2] if amount)
    return text if seconds > 0 else f"−{text}"
