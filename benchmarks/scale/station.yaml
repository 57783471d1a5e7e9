# The invented passing loop whose relays the benchmark logs.
format: 1
name: loop
timezone: Europe/Belgrade
track:
  LW: {length_m: 1000, ends: [open, SA]}
  SA: {length_m: 150, ends: [LW, 1]}
  1: {section: S1, length_m: 120, tip: SA, normal: T1, reverse: T2}
  T1: {length_m: 600, ends: [1, 2]}
  T2: {length_m: 600, ends: [1, 2]}
  2: {section: S2, length_m: 120, tip: SB, normal: T1, reverse: T2}
  SB: {length_m: 150, ends: [2, LE]}
  LE: {length_m: 1000, ends: [SB, open]}
signals:
  A: {kind: entry, from: LW, into: SA}
  B1: {kind: exit, from: T1, into: S1}
  B2: {kind: exit, from: T2, into: S1}
  C1: {kind: exit, from: T1, into: S2}
  C2: {kind: exit, from: T2, into: S2}
  D: {kind: entry, from: LE, into: SB}
