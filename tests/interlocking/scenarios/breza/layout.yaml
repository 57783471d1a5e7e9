# Track circuits throughout. The sidings Y1 and Y2 join the overlap of C, which holds a road.
#
#    A>        C1>
#  --W--|-(1)--|--T1--|--(2)--|-(3)-|-SX-|--E--
#          `---|--T2--|---'  C2>  `--(4)--|--Y1--]
#                                      `--|--Y2--]
format: 1
name: breza
settings: {detection_kind: track_circuit}
track:
  W: {length_m: 1200, ends: [open, 1]}
  1: {section: S1, length_m: 80, tip: W, normal: T1, reverse: T2}
  T1: {length_m: 500, ends: [1, 2]}
  T2: {length_m: 500, ends: [1, 2]}
  2: {section: S2, length_m: 60, tip: 3, normal: T1, reverse: T2}
  3: {section: S3, length_m: 60, tip: SX, normal: 2, reverse: 4}
  4: {section: S4, length_m: 50, tip: 3, normal: Y1, reverse: Y2}
  Y1: {length_m: 150, ends: [4, buffer]}
  Y2: {length_m: 150, ends: [4, buffer]}
  SX: {length_m: 30, ends: [3, E]}
  E: {length_m: 1200, ends: [SX, open]}
sections:
  Y1: {use: siding}
  Y2: {use: siding}
signals:
  A: {kind: entry, from: W, into: S1}
  C1: {kind: exit, from: T1, into: S2, overlap_m: 140}
  C2: {kind: exit, from: T2, into: S2, overlap_m: 50, overlap_release_s: 100, release_delay_s: 30}
  M: {kind: shunting, from: SX, into: S3}
derailers:
  K1: {from: Y1, into: S4}
  K2: {from: Y2, into: S4}
crossings:
  X: {kind: semi_automatic, tracks: {1: {island: SX}}}
