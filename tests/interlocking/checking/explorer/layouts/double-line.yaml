# Two stations with a crossover each, joined by double track: one worked both ways, one one way.
#
#   --W1--|-(1)-----|--T1--|-U0-|--U1--|--U2--|--U3--|-----(4)-|--T3--]
#              \                                          /
#   --W2--|-----(2)-|--T2--|-D0-|--D1--|--D2--|--D3--|-(3)-----|--T4--]
format: 1
name: double-line

track:
  W1: {length_m: 1000, ends: [open, 1]}
  W2: {length_m: 1000, ends: [open, 2]}
  1: {section: S1, length_m: 120, tip: W1, normal: T1, reverse: 2}
  2: {section: S2, length_m: 120, tip: T2, normal: W2, reverse: 1}
  T1: {length_m: 500, ends: [1, U0]}
  T2: {length_m: 500, ends: [2, D0]}
  U0: {length_m: 150, ends: [T1, U1]}
  D0: {length_m: 150, ends: [T2, D1]}
  U1: {length_m: 1200, ends: [U0, U2]}
  U2: {length_m: 1200, ends: [U1, U3]}
  U3: {length_m: 1200, ends: [U2, 4]}
  D1: {length_m: 1200, ends: [D0, D2]}
  D2: {length_m: 1200, ends: [D1, D3]}
  D3: {length_m: 1200, ends: [D2, 3]}
  3: {section: S3, length_m: 120, tip: D3, normal: T4, reverse: 4}
  4: {section: S4, length_m: 120, tip: T3, normal: U3, reverse: 3}
  T3: {length_m: 500, ends: [4, buffer]}
  T4: {length_m: 500, ends: [3, buffer]}

signals:
  A1: {kind: entry, from: W1, into: S1}
  A2: {kind: entry, from: W2, into: S2}
  VA1: {kind: distant, from: W1, into: S1, setback_m: 700}
  B1: {kind: exit, from: T1, into: S1, shunts: true}
  B2: {kind: exit, from: T2, into: S2}
  C1: {kind: exit, from: T1, into: U0, shunts: true}
  C2: {kind: exit, from: T2, into: D0}
  E1: {kind: entry, from: U1, into: U0}
  U12: {kind: block, from: U1, into: U2}
  U23: {kind: block, from: U2, into: U3}
  U32: {kind: block, from: U3, into: U2}
  U21: {kind: block, from: U2, into: U1}
  E2: {kind: entry, from: D1, into: D0}
  D12: {kind: block, from: D1, into: D2}
  D23: {kind: block, from: D2, into: D3}
  F1: {kind: entry, from: U3, into: S4}
  F2: {kind: entry, from: D3, into: S3}
  G1: {kind: exit, from: T3, into: S4}
  G2: {kind: exit, from: T4, into: S3}

stations:
  West: {sections: [S1, S2, T1, T2, U0, D0]}
  East: {sections: [S3, S4, T3, T4]}

lines:
  Up: {block: automatic, between: [West, East], sections: [U1, U2, U3]}
  Down: {block: automatic, between: [West, East], sections: [D1, D2, D3], one_way: true}

local_groups:
  Crossover: {points: [1, 2]}
