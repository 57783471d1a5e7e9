# An invented automatic crossing on double track, both tracks used both ways.
#
#   track 1   ------A1------|-B1-|------C1------
#   track 2   ------A2------|-B2-|------C2------
format: 1
name: vrba
title: Vrba
timezone: Europe/Belgrade

track:
  A1: {length_m: 1300, ends: [open, B1]}
  B1: {length_m: 20, ends: [A1, C1]}
  C1: {length_m: 1300, ends: [B1, open]}
  A2: {length_m: 1300, ends: [open, B2]}
  B2: {length_m: 20, ends: [A2, C2]}
  C2: {length_m: 1300, ends: [B2, open]}

crossings:
  X:
    kind: automatic
    speed_kmh: 120
    tracks:
      1: {island: B1, approaches: [A1, C1]}
      2: {island: B2, approaches: [A2, C2]}

drawing:
  A1: [[0, 0], [8, 0]]
  B1: [[8, 0], [11, 0]]
  C1: [[11, 0], [19, 0]]
  A2: [[0, 2], [8, 2]]
  B2: [[8, 2], [11, 2]]
  C2: [[11, 2], [19, 2]]
