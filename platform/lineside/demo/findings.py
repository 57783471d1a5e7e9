"""The demo's invented equipment, and what its maintainers find behind each fault code."""

from typing import NamedTuple


class Finding(NamedTuple):
    part: str = ""
    cause: str = ""
    remedy: str = ""
    party: str = "Signalling"


# By kind of element, its parts and the types that they come in.
PARTS: dict[str, dict[str, tuple[str, ...]]] = {
    "point": {"Point machine": ("PM-1", "PM-2")},
    "signal": {"Lamp": ("SL-12",)},
    "crossing": {"Barrier": ("BD-4",), "Lamp": ("RL-24",), "Battery": ("AK-110",)},
}

THEFT = Finding("Cable", "Theft or vandalism", "Repaired", "Third party")
NO_FAULT_FOUND = Finding(remedy="Reset", party="")
_LAMP = (Finding("Lamp", "Wear", "Replaced"),)
_POWER = (Finding(cause="Power supply", party="Power company"),)
_LOOSE = Finding("Cable", "Loose connection", "Repaired")

FINDINGS: dict[str, tuple[Finding, ...]] = {
    "throw_timeout": (
        Finding("Point machine", "Wear", "Replaced"),
        Finding("Point machine", "Dirt or obstruction", "Cleaned", "Permanent way"),
    ),
    "detection_lost": (Finding("Detection contacts", "Out of adjustment", "Adjusted"),),
    **{f"{colour}_lamp_failed": _LAMP for colour in ("red", "aux_red", "green", "yellow")},
    **dict.fromkeys(("lamp_failed", "lamp_filament", "lamp_dim"), _LAMP),
    "miscount": (NO_FAULT_FOUND, Finding("Wheel sensor", "Out of adjustment", "Adjusted")),
    "sensor_failed": (Finding("Wheel sensor", "Defective part", "Repaired", "Supplier"), _LOOSE),
    "supply_low": (_LOOSE,),
    "false_occupation": (Finding("Insulated joint", "Dirt or obstruction", "Cleaned"),),
    "barrier_timeout": (Finding("Barrier", "Defective part", "Replaced", "Supplier"),),
    "boom_broken": (Finding("Barrier", "Damage by others", "Repaired", "Third party"),),
    "link_lost": (_LOOSE,),
    "channel_disagreement": (NO_FAULT_FOUND, Finding("Relay", "Defective part", "Repaired")),
    "battery_low": (Finding("Battery", "Wear", "Replaced"),),
    "charger_failed": (Finding("Fuse", "Weather", "Replaced"),),
    **dict.fromkeys(("power_cut", "mains_lost"), _POWER),
}
