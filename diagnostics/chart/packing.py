"""How a day's reports are held in a TraceDay."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DAY_MS = 86_400_000
TIME = np.dtype("<u4")

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# The millisecond of the day, the state and the source.
Report = tuple[int, str, str]


class PackedDay(NamedTuple):
    times: bytes
    codes: bytes
    states: list[str]
    sources: list[str]


def code_type(words: int) -> str:
    """The narrowest type of number that tells so many pairs of state and source apart."""
    return "u1" if words <= 256 else "<u4"


def pack(reports: Sequence[Report]) -> PackedDay:
    words = sorted({report[1:] for report in reports})
    code_of = {word: code for code, word in enumerate(words)}
    return PackedDay(
        np.array([report[0] for report in reports], TIME).tobytes(),
        np.array([code_of[report[1:]] for report in reports], code_type(len(words))).tobytes(),
        [state for state, _ in words],
        [source for _, source in words],
    )


def unpack(day: PackedDay) -> list[Report]:
    times = np.frombuffer(day.times, TIME).tolist()
    codes = np.frombuffer(day.codes, code_type(len(day.states))).tolist()
    return [(ms, day.states[c], day.sources[c]) for ms, c in zip(times, codes, strict=True)]
