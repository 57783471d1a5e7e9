# Double track with a crossover. A key locks the way into the goods siding, and the yard has hand
# points and no detection.
#
#     A>             C>           S>
#  --U0--|-(1)--|--U1--|--(3)--U2--|--U3--
#            \              `-K-|--G--]
#  --D0--|---(2)--|--D1--|-D2-|--Y-(5)--Y1--]
#     B>              E>  <M       `--Y2--]
format: 1
name: topola
track:
  U0: {length_m: 1000, ends: [open, 1]}
  1: {section: S1, length_m: 60, tip: U0, normal: U1, reverse: 2}
  U1: {length_m: 850, ends: [1, 3]}
  3: {section: S3, length_m: 120, tip: U1, normal: U2, reverse: G, worked: key}
  G: {length_m: 200, ends: [3, buffer]}
  U2: {length_m: 800, ends: [3, U3]}
  U3: {length_m: 300, ends: [U2, buffer]}
  D0: {length_m: 1000, ends: [open, 2]}
  2: {section: S2, length_m: 60, tip: D1, normal: D0, reverse: 1}
  D1: {length_m: 400, ends: [2, D2]}
  D2: {length_m: 120, ends: [D1, Y]}
  Y: {length_m: 50, ends: [D2, 5]}
  5: {section: Y, length_m: 40, tip: Y, normal: Y1, reverse: Y2, worked: hand}
  Y1: {section: Y, length_m: 200, ends: [5, buffer]}
  Y2: {section: Y, length_m: 200, ends: [5, buffer]}
sections:
  G: {use: siding}
  Y: {use: siding, detected: false}
signals:
  A: {kind: entry, from: U0, into: S1}
  B: {kind: entry, from: D0, into: S2}
  C: {kind: exit, from: U1, into: S3, passable: true}
  S: {kind: shunting, from: U2, into: U3, ends_train_routes: true}
  E: {kind: exit, from: D1, into: D2, shunts: true}
  M: {kind: shunting, from: Y, into: D2}
derailers:
  K: {from: G, into: S3, worked: key}
local_groups:
  Goods: {points: [3, K]}
coupled_points: [[1, 2]]
forbidden_routes: [M-S1]
