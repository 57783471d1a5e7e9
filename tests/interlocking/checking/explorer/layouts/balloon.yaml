# A reversing loop with a siding: trains leave over the point by which they came in.
#
#                    ,--|--T1--|-(2)-|--T2--.
#   --L--|-SA-|--(1)-            \           |
#                    `--|--T3--|--\---------'
#                                  `-K-|--T4--]
format: 1
name: balloon

track:
  L: {length_m: 1000, ends: [open, SA]}
  SA: {length_m: 150, ends: [L, 1]}
  1: {section: S1, length_m: 110, tip: SA, normal: T1, reverse: T3, fouling: [reverse]}
  T1: {length_m: 400, ends: [1, 2]}
  2: {section: S2, length_m: 60, tip: T1, normal: T2, reverse: T4}
  T2: {length_m: 300, ends: [2, T3]}
  T3: {length_m: 400, ends: [T2, 1]}
  T4: {length_m: 150, ends: [2, buffer]}

sections:
  T4: {use: siding}

signals:
  A: {kind: entry, from: L, into: SA}
  B: {kind: exit, from: T1, into: S2, shunts: true}
  C: {kind: exit, from: T3, into: S1}
  D: {kind: exit, from: T3, into: T2}
  E: {kind: exit, from: T1, into: S1}
  M: {kind: shunting, from: T4, into: S2}

derailers:
  K: {from: T4, into: S2}

crossings:
  X: {kind: manual, tracks: {1: {island: SA}}}

local_groups:
  Siding: {points: [2, K]}
