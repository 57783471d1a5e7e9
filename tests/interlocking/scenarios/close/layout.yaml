# At 140 km/h a train needs 1,080 m to stop. Only PA and A stand so far apart.
#
#  PA>    A>      B>      C>      D>
#  --W1--W2--|--T1--|--T2--|--T3--|--E--
format: 1
name: close
settings: {line_speed_kmh: 140, approach_m: 100}
track:
  W0: {length_m: 2000, ends: [open, W1]}
  W1: {length_m: 1000, ends: [W0, W2]}
  W2: {length_m: 500, ends: [W1, T1]}
  T1: {length_m: 700, ends: [W2, T2]}
  T2: {length_m: 400, ends: [T1, T3]}
  T3: {length_m: 400, ends: [T2, E]}
  E: {length_m: 1000, ends: [T3, open]}
signals:
  PA: {kind: distant, from: W2, into: T1, setback_m: 1200}
  A: {kind: entry, from: W2, into: T1}
  B: {kind: main, from: T1, into: T2}
  C: {kind: main, from: T2, into: T3}
  D: {kind: exit, from: T3, into: E}
