"""The words and symbols that the editor's page and its scripts show."""

from typing import NamedTuple, get_args

from django.utils.safestring import mark_safe
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from interlocking.drawing import symbols
from interlocking.drawing.canvas import at, tag
from interlocking.layout.parts import SignalKind
from presentation.wording.vocabulary import kind_name


class Tool(NamedTuple):
    name: str
    key: str
    label: str
    hint: str
    icon: str


def tools() -> list[Tool]:
    def icon(*parts: str) -> str:
        box = "-24 -14 48 28"
        return mark_safe(tag("svg", "diagram", *parts, viewBox=box, aria_hidden="true"))

    rail = symbols.stroke("M-22 0H22")
    arrow = tag("path", "pivot", d="M-7 -12V8L-2 3L2 12L6 10L2 2H9Z")
    return [
        Tool(
            "select",
            "V",
            pgettext("tool", "Select"),
            _("Click anything to name it, and drag it to move it. Shift and drag selects an area."),
            icon(arrow),
        ),
        Tool(
            "track",
            "T",
            pgettext("tool", "Track"),
            _("Drag across the grid to draw track. Start or end on a track to make a point there."),
            icon(rail),
        ),
        Tool(
            "point",
            "P",
            kind_name("point"),
            _("Click beside a track, on the side to which the branch leaves. R turns it round."),
            icon(symbols.stroke("M-22 8H22M-10 8L8 -10H22")),
        ),
        Tool(
            "joint",
            "J",
            pgettext("tool", "Joint"),
            _("Click the track where one section ends and the next begins."),
            icon(rail, symbols.JOINT),
        ),
        Tool(
            "signal",
            "S",
            kind_name("signal"),
            _("Click below a track for trains going right, or above it for trains going left."),
            icon(at(21, symbols.signal("main"))),
        ),
        Tool(
            "derailer",
            "D",
            kind_name("derailer"),
            _("Click the track where the derailer lies."),
            icon(rail, symbols.DERAILER),
        ),
        Tool(
            "crossing",
            "X",
            kind_name("crossing"),
            _("Click the track where the road crosses it."),
            icon(tag("path", "road", d="M0 -14V14"), rail),
        ),
        Tool(
            "buffer",
            "B",
            _("Buffer stop"),
            _("Click the end of a track to close it, or to open it again."),
            icon(symbols.stroke("M-22 0H10"), at(10, symbols.BUFFER_STOP)),
        ),
    ]


def choices() -> dict[str, dict[str, str]]:
    """The options of each list beside the diagram."""
    return {
        "use": {"running": _("Running line"), "siding": _("Siding"), "stub": _("Stub")},
        "detection": {
            "axle_counter": _("Axle counter"),
            "track_circuit": _("Track circuit"),
            "jointless_track_circuit": _("Jointless track circuit"),
        },
        "worked": {
            "machine": _("By a machine"),
            "hand": _("By hand"),
            "key": _("By hand, with a key"),
        },
        "crossed": {
            "diamond": _("Diamond"),
            "single_slip": _("Single slip"),
            "double_slip": _("Double slip"),
        },
        "signal": {
            "main": _("Main signal"),
            "entry": _("Entry signal"),
            "exit": _("Exit signal"),
            "block": _("Block signal"),
            "distant": _("Distant signal"),
            "shunting": _("Shunting signal"),
        },
        "crossing": {
            "semi_automatic": _("Closed by routes"),
            "manual": _("Closed by a keeper"),
            "automatic": _("Closed by trains"),
            "control_signals": _("Closed by trains, with control signals"),
        },
        "barriers": {"0": _("No barriers"), "1": _("One pair"), "2": _("Two pairs")},
    }


def script_words() -> dict[str, str]:
    return {
        **{
            kind: kind_name(kind) for kind in ("section", "point", "signal", "derailer", "crossing")
        },
        "joint": pgettext("tool", "Joint"),
        "division": _("Division within a section"),
        "bend": _("Bend"),
        "end": _("End of track"),
        "diamond": _("Diamond"),
        "area": _("Several parts"),
        "empty": _("Nothing here"),
        "needsTrack": _("Put it on a track."),
        "needsPlain": _("Put it on plain track, not on a point or at the end of a track."),
        "needsEnd": _("A buffer stop stands at the end of a track."),
        "overlaps": _("Track lies there already."),
        "crowded": _("No more track can meet here. Put points one after another."),
        "taken": _("One stands there already."),
        "inUse": _("First move or delete the signal or derailer that stands here."),
        "tooFar": _("The grid ends here."),
        "badNumber": _("Give a number from {least} to {most}, without a thousands separator."),
        "checking": _("Checking…"),
        "noMistakes": _("No mistakes"),
        "mistakes": _("Mistakes: {count}"),
        "unknownLengths": _(
            "Pieces without a length: {count}. Replay needs none; an interlocking needs all."
        ),
        "remove": _("Remove this entry"),
    }


def script_symbols() -> dict[str, str]:
    """The diagram's own symbols, so that the editor shows what replay will."""
    return {
        "joint": symbols.JOINT,
        "buffer": symbols.BUFFER_STOP,
        "open": symbols.OPEN_END,
        "continuation": symbols.CONTINUATION,
        "point": symbols.POINT,
        "derailer": symbols.DERAILER,
        "lights": symbols.road_side(has_barrier=False),
        "barrier": symbols.road_side(has_barrier=True),
        **{kind: symbols.signal(kind) for kind in get_args(SignalKind)},
    }
