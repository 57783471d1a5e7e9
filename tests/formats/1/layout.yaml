# An invented passing station on single track. West is on the left.
#
#            A>      M1>           <B1       C1>                     <D
#   ---LW----|---SA---|--(1)--------|----T1----|------------(2)--|-SD-X1-|----LE---
#                          \       <B2       C2>           /
#                           `-(4)---|----T2----|---(3)----'
#                               \  <M4               \
#                                K4-|--T4--]          `--T3--]
format: 1
name: lipa
title: Lipa
timezone: Europe/Belgrade

track:
  LW: {length_m: 1000, ends: [open, SA]}
  SA: {length_m: 150, ends: [LW, 1]}
  1: {section: S1, length_m: 120, tip: SA, normal: T1, reverse: 4}
  T1: {length_m: 650, ends: [1, 2]}
  4: {section: S4, length_m: 50, tip: 1, normal: T2, reverse: T4}
  T4: {length_m: 100, ends: [4, buffer]}
  T2: {length_m: 600, ends: [4, 3]}
  3: {section: S3, length_m: 60, tip: T2, normal: T3, reverse: 2}
  T3: {length_m: 80, ends: [3, buffer]}
  2: {section: S2, length_m: 120, tip: SD, normal: T1, reverse: 3}
  SD: {length_m: 150, ends: [2, LE]}
  LE: {length_m: 1000, ends: [SD, open]}

sections:
  T1: {detection: track_circuit}
  T2: {detection: track_circuit}
  T3: {use: stub}
  T4: {use: siding}

signals:
  A: {kind: entry, from: LW, into: SA}
  D: {kind: entry, from: LE, into: SD}
  B1: {kind: exit, from: T1, into: S1}
  B2: {kind: exit, from: T2, into: S4}
  C1: {kind: exit, from: T1, into: S2}
  C2: {kind: exit, from: T2, into: S3}
  M1: {kind: shunting, from: SA, into: S1}
  M4: {kind: shunting, from: T4, into: S4}

derailers:
  K4: {from: T4, into: S4}

crossings:
  X1: {kind: semi_automatic, tracks: {1: {island: SD}}}

stations:
  Lipa: {sections: [SA, S1, T1, S4, T4, T2, S3, T3, S2, SD]}

local_groups:
  G4: {points: [4, K4]}

# Plain track is drawn through its positions, from its first end. A point has one position.
drawing:
  LW: [[0, 0], [3, 0]]
  SA: [[3, 0], [6, 0]]
  1: [[7, 0]]
  T1: [[12, 0], [18, 0]]
  4: [[9, 2]]
  T4: [[12, 4], [15, 4]]
  T2: [[12, 2], [18, 2]]
  3: [[20, 2]]
  T3: [[22, 2], [25, 2]]
  2: [[22, 0]]
  SD: [[23, 0], [27, 0]]
  LE: [[27, 0], [30, 0]]
