"""Layouts for tests, and a short way to run a scenario on one."""

from functools import cache
from pathlib import Path

from interlocking.loader import load_layout, parse_layout
from interlocking.simulator.scenario.runner import FailedExpectation, run_scenario
from interlocking.simulator.scenario.steps import parse_scenario
from interlocking.simulator.simulation import Simulation

#  PA>  A>       ,--P--.       <B  C>   N \E>        Y \G>    <D
#  --LW--|-SA-(1)       (2)-----|-T1-|-----X-------------DS---|--LE--
#                `--V--'                    \ <F Z         \  <H  LF
JUNCTION = """
format: 1
name: junction
track:
  LW: {length_m: 1500, ends: [open, SA]}
  SA: {length_m: 100, ends: [LW, 1]}
  1: {section: S1, length_m: 60, tip: SA, normal: P, reverse: V}
  P: {length_m: 200, ends: [1, 2]}
  V: {length_m: 210, ends: [1, 2]}
  2: {section: S2, length_m: 110, tip: T1, normal: P, reverse: V}
  T1: {length_m: 500, ends: [2, X]}
  X: {kind: diamond, section: SX, length_m: 110, a1: T1, b1: DS, a2: N, b2: Z}
  N: {length_m: 900, ends: [open, X]}
  Z: {length_m: 900, ends: [X, open]}
  DS: {kind: double_slip, section: SS, length_m: 80, a1: X, a2: Y, b1: LE, b2: LF}
  Y: {length_m: 400, ends: [buffer, DS]}
  LE: {length_m: 900, ends: [DS, open]}
  LF: {length_m: 900, ends: [DS, open]}
signals:
  PA: {kind: distant, from: LW, into: SA, setback_m: 700}
  A: {kind: entry, from: LW, into: SA}
  B: {kind: exit, from: T1, into: S2, shunts: true}
  C: {kind: exit, from: T1, into: SX}
  D: {kind: entry, from: LE, into: SS}
  H: {kind: entry, from: LF, into: SS}
  E: {kind: entry, from: N, into: SX}
  F: {kind: entry, from: Z, into: SX}
  G: {kind: exit, from: Y, into: SS}
"""

# Point 2 shields N-U when reverse and S-W when normal; point 1's joint to P is too near.
#   --U0-N>--------(1)--U--
#                 / P
#   --M0-M>----(2)
#                 \ Q
#   --W0-S>--------(3)--W--
TWINS = """
format: 1
name: twins
track:
  U0: {length_m: 500, ends: [open, 1]}
  M0: {length_m: 500, ends: [open, 2]}
  W0: {length_m: 500, ends: [open, 3]}
  1: {section: S1, length_m: 60, tip: U, normal: U0, reverse: P, fouling: [reverse]}
  2: {section: S2, length_m: 60, tip: M0, normal: P, reverse: Q}
  3: {section: S3, length_m: 60, tip: W, normal: W0, reverse: Q}
  P: {length_m: 30, ends: [2, 1]}
  Q: {length_m: 30, ends: [2, 3]}
  U: {length_m: 500, ends: [1, open]}
  W: {length_m: 500, ends: [3, open]}
signals:
  N: {kind: exit, from: U0, into: S1}
  M: {kind: exit, from: M0, into: S2}
  S: {kind: exit, from: W0, into: S3}
"""


def _station(name, west, east):
    """Two tracks, NAME-T1 and NAME-T2, with lipa's signal letters."""
    track = f"""
  {name}W: {{length_m: 150, ends: [{west}, {name}1]}}
  {name}1: {{section: {name}S1, length_m: 120, tip: {name}W, normal: {name}T1, reverse: {name}T2}}
  {name}T1: {{length_m: 600, ends: [{name}1, {name}2]}}
  {name}T2: {{length_m: 600, ends: [{name}1, {name}2]}}
  {name}2: {{section: {name}S2, length_m: 120, tip: {name}E, normal: {name}T1, reverse: {name}T2}}
  {name}E: {{length_m: 150, ends: [{name}2, {east}]}}"""
    signals = f"""
  {name}A: {{kind: entry, from: {west}, into: {name}W}}
  {name}D: {{kind: entry, from: {east}, into: {name}E}}"""
    for number in (1, 2):
        signals += f"""
  {name}B{number}: {{kind: exit, from: {name}T{number}, into: {name}S1}}
  {name}C{number}: {{kind: exit, from: {name}T{number}, into: {name}S2}}"""
    sections = ", ".join(name + part for part in ("W", "S1", "T1", "T2", "S2", "E"))
    return track, signals, f"\n  {name}: {{sections: [{sections}]}}"


def line_text(line_keys="", more=""):
    """LW -P- L1 |b1> <b2| L2 |b3> <b4| L3 -Q- M -R- LE: automatic block, then station block."""
    parts = [_station("P", "LW", "L1"), _station("Q", "L3", "M"), _station("R", "M", "LE")]
    track, signals, stations = ("".join(texts) for texts in zip(*parts, strict=True))
    return f"""
format: 1
name: line
track:{track}
  LW: {{length_m: 1000, ends: [open, PW]}}
  L1: {{length_m: 1500, ends: [PE, L2]}}
  L2: {{length_m: 1500, ends: [L1, L3]}}
  L3: {{length_m: 1500, ends: [L2, QW]}}
  M: {{length_m: 4000, ends: [QE, RW]}}
  LE: {{length_m: 1000, ends: [RE, open]}}
signals:{signals}
  b1: {{kind: block, from: L1, into: L2}}
  b2: {{kind: block, from: L2, into: L1}}
  b3: {{kind: block, from: L2, into: L3}}
  b4: {{kind: block, from: L3, into: L2}}
stations:{stations}
lines:
  PQ: {{block: automatic, between: [P, Q], sections: [L1, L2, L3]{line_keys}}}
  QR: {{block: station_to_station, between: [Q, R], sections: [M]}}
{more}"""


# Two tracks side by side between two stations; UP is one-way, DOWN is worked both ways.
LOOP = """
format: 1
name: loop
track:
  LW: {length_m: 1000, ends: [open, T]}
  T: {length_m: 500, ends: [LW, 1]}
  1: {section: S1, length_m: 50, tip: T, normal: [R, a], reverse: [R, b]}
  R: {section: S1, length_m: 900, ends: [1, 1]}
signals:
  A: {kind: entry, from: LW, into: T}
  C: {kind: exit, from: T, into: S1}
"""

DOUBLE_TRACK = """
format: 1
name: double
track:
  PU: {length_m: 500, ends: [buffer, PU1]}
  PU1: {length_m: 150, ends: [PU, U1]}
  U1: {length_m: 1500, ends: [PU1, U2]}
  U2: {length_m: 1500, ends: [U1, QU]}
  QU: {length_m: 500, ends: [U2, buffer]}
  PD: {length_m: 500, ends: [buffer, D1]}
  D1: {length_m: 1500, ends: [PD, D2]}
  D2: {length_m: 1500, ends: [D1, QD]}
  QD: {length_m: 500, ends: [D2, buffer]}
signals:
  CU: {kind: exit, from: PU, into: PU1}
  u: {kind: block, from: U1, into: U2}
  AU: {kind: entry, from: U2, into: QU}
  DU: {kind: entry, from: U1, into: PU1}
  de: {kind: block, from: D1, into: D2}
  dw: {kind: block, from: D2, into: D1}
  AD: {kind: entry, from: D2, into: QD}
  DD: {kind: entry, from: D1, into: PD}
stations:
  P: {sections: [PU, PU1, PD]}
  Q: {sections: [QU, QD]}
lines:
  UP: {block: automatic, between: [P, Q], sections: [U1, U2], one_way: true}
  DOWN: {block: automatic, between: [P, Q], sections: [D1, D2], toward: P}
"""

_TEXTS = {"junction": JUNCTION, "twins": TWINS, "line": line_text(), "double": DOUBLE_TRACK}


def from_text(text):
    return parse_layout(text.encode(), "test.yaml")[0]


@cache
def site(name):
    """A layout of this file, the one in a folder of scenarios, or an example."""
    if name in _TEXTS:
        return from_text(_TEXTS[name])
    own = Path(__file__).parent / "scenarios" / name / "layout.yaml"
    return load_layout(own if own.exists() else name)


def play(layout, text):
    """The records of a scenario in which every `expect` is met."""
    layout = site(layout) if isinstance(layout, str) else layout
    results = list(run_scenario(Simulation.of(layout), parse_scenario(text)))
    misses = [str(result) for result in results if isinstance(result, FailedExpectation)]
    assert not misses, "\n".join(misses)
    return results


def events(records, type):
    return [event for record in records for event in record.events if event.type == type]
