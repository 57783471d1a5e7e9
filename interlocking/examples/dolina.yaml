# An invented single-track line of three stations, with a day's timetable. West is on the left.
#
#          Jasen        automatic block         Grab     one train at a time      Klen
#   --W--<=JT1=>-XJ--L1--|--L2-XL-L4--|--L5--<=GT1=>--M1-MH-M2-XM-M3--XK-<=KT1=>--E--
#          JT2                                  GT2       halt                   KT2
format: 1
name: dolina
title: Dolina line
timezone: Europe/Belgrade

settings:
  line_speed_kmh: 100

track:
  W: {length_m: 1000, ends: [open, J1]}

  J1: {section: JS1, length_m: 150, tip: W, normal: JT1, reverse: JT2}
  JT1: {length_m: 600, ends: [J1, J2]}
  JT2: {length_m: 600, ends: [J1, J2]}
  J2: {section: JS2, length_m: 120, tip: JSD, normal: JT1, reverse: JT2}
  JSD: {length_m: 100, ends: [J2, L1]}

  L1: {length_m: 1400, ends: [JSD, L2]}
  L2: {length_m: 1450, ends: [L1, L3]}
  L3: {length_m: 20, ends: [L2, L4]}
  L4: {length_m: 1450, ends: [L3, L5]}
  L5: {length_m: 1400, ends: [L4, G1]}

  G1: {section: GS1, length_m: 150, tip: L5, normal: GT1, reverse: GT2}
  GT1: {length_m: 650, ends: [G1, G2]}
  GT2: {length_m: 650, ends: [G1, G2]}
  G2: {section: GS2, length_m: 150, tip: M1, normal: GT1, reverse: GT2}

  M1: {length_m: 900, ends: [G2, MH]}
  MH: {length_m: 150, ends: [M1, M2]}
  M2: {length_m: 400, ends: [MH, M3]}
  M3: {length_m: 1300, ends: [M2, KSA]}

  KSA: {length_m: 100, ends: [M3, K1]}
  K1: {section: KS1, length_m: 120, tip: KSA, normal: KT1, reverse: KT2}
  KT1: {length_m: 550, ends: [K1, K2]}
  KT2: {length_m: 550, ends: [K1, K2]}
  K2: {section: KS2, length_m: 150, tip: E, normal: KT1, reverse: KT2}

  E: {length_m: 1000, ends: [K2, open]}

sections:
  L1: {detection: track_circuit}
  L5: {detection: track_circuit}
  GT1: {detection: track_circuit}
  GT2: {detection: track_circuit}

signals:
  JA: {kind: entry, from: W, into: JS1}
  JD: {kind: entry, from: L1, into: JSD}
  JB1: {kind: exit, from: JT1, into: JS1}
  JB2: {kind: exit, from: JT2, into: JS1}
  JC1: {kind: exit, from: JT1, into: JS2}
  JC2: {kind: exit, from: JT2, into: JS2}

  P11: {kind: block, from: L1, into: L2}
  P13: {kind: block, from: L4, into: L5}
  P12: {kind: block, from: L5, into: L4}
  P14: {kind: block, from: L2, into: L1}

  GA: {kind: entry, from: L5, into: GS1}
  GD: {kind: entry, from: M1, into: GS2}
  GB1: {kind: exit, from: GT1, into: GS1}
  GB2: {kind: exit, from: GT2, into: GS1}
  GC1: {kind: exit, from: GT1, into: GS2}
  GC2: {kind: exit, from: GT2, into: GS2}

  KA: {kind: entry, from: M3, into: KSA}
  KD: {kind: entry, from: E, into: KS2}
  KB1: {kind: exit, from: KT1, into: KS1}
  KB2: {kind: exit, from: KT2, into: KS1}
  KC1: {kind: exit, from: KT1, into: KS2}
  KC2: {kind: exit, from: KT2, into: KS2}

crossings:
  # In Jasen's east throat, closed by its routes.
  XJ:
    kind: semi_automatic
    tracks: {1: {island: JSD}}
    road_signals: {kind: traffic_lights}

  # A busy road: four half barriers, and slow trains do not shut it early.
  XL:
    kind: automatic
    tracks:
      1:
        island: L3
        approaches:
          - {sections: [L2], repeater_point_m: 1060}
          - {sections: [L4], repeater_point_m: 1060}
    constant_warning: {from_kmh: 30}
    barriers: {pairs: 2, second_pair_delay_s: 6, obstacle_detector: holds_exit}
    road_signals: {kind: yellow_red, count: 4}
    road: {angle_deg: 70}
    heater: {control: thermostat}

  # Beside the halt. M2 and M3 overlap on the road.
  XM:
    kind: control_signals
    tracks:
      1:
        approaches:
          - {sections: [M1, MH, M2], halt: MH, control_signal_m: 1000, repeater_signal_m: 370}
          - {sections: [M3], control_signal_m: 1000}
    switch_off_s: 240
    road_signals: {kind: two_reds_white}

  # Klen's signaller closes it before clearing a signal.
  XK:
    kind: manual
    tracks: {1: {island: KSA}}

stations:
  Jasen: {sections: [JS1, JT1, JT2, JS2, JSD]}
  Grab: {sections: [GS1, GT1, GT2, GS2]}
  Klen: {sections: [KSA, KS1, KT1, KT2, KS2]}

lines:
  Jasen-Grab: {block: automatic, between: [Jasen, Grab], sections: [L1, L2, L3, L4, L5]}
  Grab-Klen: {block: station_to_station, between: [Grab, Klen], sections: [M1, MH, M2, M3]}

stock:
  local: {length_m: 60, axles: 8, speed_kmh: 100}
  fast: {length_m: 150, axles: 16, speed_kmh: 120, acceleration_ms2: 0.4}
  goods: {length_m: 400, axles: 28, speed_kmh: 60, acceleration_ms2: 0.15, braking_ms2: 0.35}

# Odd numbers run east. Local trains pass each other in Grab.
timetable:
  2401:
    {start: W, destination: E, depart: "05:10", stock: local, calls: &local-east [
      {track: JT1, dwell_s: 40}, {track: GT1, dwell_s: 60},
      {track: MH, dwell_s: 20}, {track: KT1, dwell_s: 40}]}
  2402:
    {start: E, destination: W, depart: "05:12", stock: local, calls: &local-west [
      {track: KT2, dwell_s: 40}, {track: MH, dwell_s: 20},
      {track: GT2, dwell_s: 60}, {track: JT2, dwell_s: 40}]}
  2403: {start: W, destination: E, depart: "06:40", stock: local, calls: *local-east}
  2404: {start: E, destination: W, depart: "06:42", stock: local, calls: *local-west}
  2405: {start: W, destination: E, depart: "08:10", stock: local, calls: *local-east}
  2406: {start: E, destination: W, depart: "08:12", stock: local, calls: *local-west}
  2407: {start: W, destination: E, depart: "11:10", stock: local, calls: *local-east}
  2408: {start: E, destination: W, depart: "11:12", stock: local, calls: *local-west}
  2409: {start: W, destination: E, depart: "14:10", stock: local, calls: *local-east}
  2410: {start: E, destination: W, depart: "14:12", stock: local, calls: *local-west}
  2411: {start: W, destination: E, depart: "15:40", stock: local, calls: *local-east}
  2412: {start: E, destination: W, depart: "15:42", stock: local, calls: *local-west}
  2413: {start: W, destination: E, depart: "17:10", stock: local, calls: *local-east}
  2414: {start: E, destination: W, depart: "17:12", stock: local, calls: *local-west}
  2415: {start: W, destination: E, depart: "19:40", stock: local, calls: *local-east}
  2416: {start: E, destination: W, depart: "19:42", stock: local, calls: *local-west}
  741: {start: W, destination: E, depart: "09:35", stock: fast, calls: [{track: GT1, depart: "09:42"}]}
  742: {start: E, destination: W, depart: "18:25", stock: fast, calls: [{track: GT1, depart: "18:31"}]}
  5301: {start: W, destination: E, depart: "02:20", stock: goods}
  5302: {start: E, destination: W, depart: "22:45", stock: goods}
