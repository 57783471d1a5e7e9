"""The key to the diagram, drawn with the diagram's own symbols."""

from typing import NamedTuple

from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext as _

from interlocking.drawing.samples import sample
from journal.validation import STATES
from presentation.wording.vocabulary import kind_name, state_name


class LegendEntry(NamedTuple):
    svg: SafeString
    label: str


def legend() -> list[tuple[str, list[LegendEntry]]]:
    locked = _("held by a lock")
    extras = {
        "section": [_entry("section", locked, state="clear", locked="")],
        "signal": [
            _entry("signal", _("a train is approaching"), state="stop", announced=""),
            _entry(
                "signal", _("its route is being set or released"), state="stop", route="setting"
            ),
            _entry("signal", _("its route is locked"), state="stop", route="locked"),
        ],
        "crossing": [_entry("crossing", _("obstacle on the crossing"), state="open", obstacle="")],
        "point": [_entry("point", locked, state="normal", locked="")],
    }
    groups = []
    for kind in ("section", "point", "derailer", "signal", "crossing"):
        states = [_entry(kind, state_name(kind, s), state=s) for s in STATES[f"{kind}.changed"]]
        unknown = _entry(kind, _("unknown"), state="unknown")
        groups.append((kind_name(kind), [*states, *extras.get(kind, []), unknown]))
    names = [
        _entry("name", _("Fault"), health="fault"),
        _entry("name", _("Disturbance"), health="disturbance"),
        _entry("name", _("blocked against commands"), blocked=""),
        _entry("name", _("under local control"), local=""),
    ]
    return [*groups, (_("Name"), names)]


def _entry(kind: str, label: str, **data: str) -> LegendEntry:
    return LegendEntry(mark_safe(sample(kind, data)), label)
