# Automatic crossings at a station: one inside its routes, one just beyond its entry signal.
#
#   --W--|--A1--X1--C1--|--T--|--O--|--A2--X2--C2--
#        A>                  C>    <D
format: 1
name: near-station
settings: {line_speed_kmh: 60}

track:
  W: {length_m: 1000, ends: [open, A1]}
  A1: {length_m: 600, ends: [W, B1]}
  B1: {length_m: 20, ends: [A1, C1]}
  C1: {length_m: 600, ends: [B1, T]}
  T: {length_m: 500, ends: [C1, O]}
  O: {length_m: 150, ends: [T, A2]}
  A2: {length_m: 600, ends: [O, B2]}
  B2: {length_m: 20, ends: [A2, C2]}
  C2: {length_m: 600, ends: [B2, open]}

signals:
  A: {kind: entry, from: W, into: A1}
  B: {kind: exit, from: T, into: C1}
  C: {kind: exit, from: T, into: O}
  D: {kind: entry, from: A2, into: O}

crossings:
  X1: {kind: automatic, speed_kmh: 60, tracks: {1: {island: B1, approaches: [A1, C1]}}}
  X2: {kind: automatic, speed_kmh: 60, tracks: {1: {island: B2, approaches: [A2, C2]}}}
