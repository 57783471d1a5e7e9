# The line crosses itself on a diamond, 400 m further on.
format: 1
name: eight
track:
  W: {length_m: 900, ends: [open, X]}
  X: {length_m: 40, a1: W, b1: P, a2: Q, b2: E}
  P: {length_m: 250, ends: [X, Q]}
  Q: {length_m: 150, ends: [P, X]}
  E: {length_m: 900, ends: [X, open]}
signals:
  A: {kind: main, from: W, into: X}
  B: {kind: block, from: P, into: Q}
