"""How much room names and symbols take, in pixels. Names are set in a fixed-width font."""

from collections.abc import Sequence
from unicodedata import east_asian_width

NAME_HEIGHT_PX = 16
SIGNAL_LENGTH_PX = 42
# Between signals in a row, so that a name is plainly nearer to its own.
SIGNAL_GAP_PX = 14
_CHARACTER_PX = 7.9
_LONGEST_NAME = 18


def shortened(name: str) -> str:
    """A name cut to the longest that is drawn.

    Long names tend to differ at their ends, so the middle is left out.
    """
    if len(name) <= _LONGEST_NAME:
        return name
    return f"{name[: _LONGEST_NAME // 2 - 1]}…{name[-_LONGEST_NAME // 2 :]}"


def name_width_px(name: str) -> float:
    cells = sum(2 if east_asian_width(letter) in "WF" else 1 for letter in shortened(name))
    return cells * _CHARACTER_PX + 6


def signal_room_px(name: str) -> float:
    """The room that a signal and its name take along the track."""
    return SIGNAL_LENGTH_PX + name_width_px(name) + 8


def signals_room_px(names: Sequence[str]) -> float:
    """The room that signals take one behind another."""
    return sum(map(signal_room_px, names)) + SIGNAL_GAP_PX * max(len(names) - 1, 0)
