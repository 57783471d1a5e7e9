"""Track that is awkward to draw. None of it has drawing positions."""

from interlocking.layout.file import LayoutFile
from interlocking.layout.joining import join
from interlocking.layout.yaml_reader import YamlReader


def track(text):
    """Joined up but not checked: the renderer must cope with more than the checks let through."""
    reader = YamlReader()
    entries = reader.read(f"format: 1\nname: test\n{text}", LayoutFile)
    assert entries, reader.problems
    return join(entries)


SCISSORS = """
track:
  W1: {length_m: 500, ends: [open, 1]}
  W2: {length_m: 500, ends: [open, 2]}
  1: {section: S1, length_m: 50, tip: W1, normal: 3, reverse: X}
  2: {section: S2, length_m: 50, tip: W2, normal: 4, reverse: X}
  X: {length_m: 30, a1: 1, b1: 4, a2: 2, b2: 3}
  3: {section: S3, length_m: 50, tip: E1, normal: 1, reverse: X}
  4: {section: S4, length_m: 50, tip: E2, normal: 2, reverse: X}
  E1: {length_m: 500, ends: [3, buffer]}
  E2: {length_m: 500, ends: [4, buffer]}
signals:
  A1: {kind: entry, from: W1, into: S1}
  A2: {kind: entry, from: W2, into: S2}
  B1: {kind: exit, from: E1, into: S3}
  B2: {kind: exit, from: E2, into: S4}
"""

SLIP = """
track:
  W1: {length_m: 500, ends: [open, V]}
  W2: {length_m: 500, ends: [buffer, V]}
  V: {kind: double_slip, length_m: 40, a1: W1, b1: E1, a2: W2, b2: E2}
  E1: {length_m: 500, ends: [V, open]}
  E2: {length_m: 500, ends: [V, buffer]}
signals:
  A: {kind: entry, from: W1, into: V}
  PA: {kind: distant, from: W1, into: V, setback_m: 400}
  M: {kind: shunting, from: W2, into: V}
"""

BALLOON = """
track:
  L: {length_m: 500, ends: [open, 1]}
  1: {section: S1, length_m: 50, tip: L, normal: Out, reverse: Back}
  Out: {length_m: 500, ends: [1, Back]}
  Back: {length_m: 500, ends: [Out, 1]}
"""

RING = """
track:
  1: {section: S1, length_m: 50, tip: Far, normal: Near, reverse: Depot}
  Near: {length_m: 500, ends: [1, Far]}
  Far: {length_m: 900, ends: [Near, 1]}
  Depot: {length_m: 90, ends: [1, buffer]}
"""

BARE_POINTS = """
track:
  1: {section: S1, length_m: 50, tip: open, normal: [2, reverse], reverse: [2, normal]}
  2: {section: S1, length_m: 50, tip: 3, normal: [1, reverse], reverse: [1, normal]}
  3: {section: S3, length_m: 50, tip: 2, normal: buffer, reverse: open}
"""


def yard(tracks):
    """Through tracks between two ladders of points."""
    lines = ["W: {length_m: 500, ends: [open, W1]}", "E: {length_m: 500, ends: [E1, open]}"]
    signals = []
    for n in range(1, tracks + 1):
        ends = [f"{side}{min(n, tracks - 1)}" for side in "WE"]
        lines.append(f"T{n}: {{length_m: 600, ends: [{ends[0]}, {ends[1]}]}}")
        for side, end in zip("WE", ends, strict=True):
            signals.append(f"{side}X{n}: {{kind: exit, from: T{n}, into: {end}}}")
            onward = f"{side}{n + 1}" if n < tracks - 1 else f"T{tracks}"
            if n < tracks:
                lines.append(
                    f"{side}{n}: {{section: S{side}{n}, length_m: 40,"
                    f" tip: {side}{n - 1 or ''}, normal: T{n}, reverse: {onward}}}"
                )
    return "track:\n  " + "\n  ".join(lines) + "\nsignals:\n  " + "\n  ".join(signals)


AWKWARD = {
    "scissors": SCISSORS,
    "slip": SLIP,
    "balloon": BALLOON,
    "ring": RING,
    "bare points": BARE_POINTS,
    "yard": yard(5),
}
