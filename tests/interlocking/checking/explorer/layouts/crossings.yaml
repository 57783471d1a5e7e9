# Three roads on tracks of their own, which trains enter freely from either end.
format: 1
name: crossings
settings: {line_speed_kmh: 100}

track:
  A1: {length_m: 1450, ends: [open, B1]}
  B1: {length_m: 20, ends: [A1, C1]}
  C1: {length_m: 1450, ends: [B1, open]}

  A2: {length_m: 700, ends: [open, H2]}
  H2: {length_m: 150, ends: [A2, B2]}
  B2: {length_m: 400, ends: [H2, C2]}
  C2: {length_m: 1250, ends: [B2, open]}

  A3: {length_m: 1100, ends: [open, B3]}
  B3: {length_m: 20, ends: [A3, C3]}
  C3: {length_m: 1100, ends: [B3, open]}
  A4: {length_m: 1100, ends: [open, B4]}
  B4: {length_m: 20, ends: [A4, C4]}
  C4: {length_m: 1100, ends: [B4, open]}

sections:
  A4: {detection: track_circuit}
  B4: {detection: jointless_track_circuit}
  C4: {detection: track_circuit}

crossings:
  Constant:
    kind: automatic
    speed_kmh: 100
    tracks:
      1:
        island: B1
        approaches:
          - {sections: [A1], repeater_point_m: 1060}
          - {sections: [C1], repeater_point_m: 1060}
    constant_warning: {from_kmh: 30}
    barriers: {pairs: 2, second_pair_delay_s: 6}
  Halt:
    kind: control_signals
    speed_kmh: 100
    tracks:
      1:
        approaches:
          - {sections: [A2, H2, B2], halt: H2, control_signal_m: 1000, repeater_signal_m: 370}
          - {sections: [C2], control_signal_m: 1000}
    switch_off_s: 240
    barriers: {pairs: 0}
  Double:
    kind: automatic
    speed_kmh: 100
    second_train: at_once
    tracks:
      1: {island: B3, approaches: [A3, C3]}
      2: {island: B4, approaches: [A4, C4]}
