# A collector for one track of the crossing at vrba.
format: 1
site: vrba
source: cabinet-x
server: http://127.0.0.1:8000
token_file: cabinet-x.token
module: {host: 127.0.0.1, port: 5020, unit: 1}

contacts:
  A1_TR: {input: 0}
  B1_TR: {input: 1}
  C1_TR: {input: 2}
  LIGHTS: {input: 3}
  UP: {input: 4}
  DOWN: {input: 5}
  MAINS: {input: 6, debounce_s: 2}

elements:
  A1: {kind: section, states: {clear: A1_TR}}
  B1: {kind: section, states: {clear: B1_TR}}
  C1: {kind: section, states: {clear: C1_TR}}
  X:
    kind: crossing
    island: B1
    states: {closed: DOWN, lowering: not UP, warning: LIGHTS}

faults:
  - {element: X, code: mains_lost, severity: disturbance, when: not MAINS}

measurements:
  - {element: X, quantity: battery_voltage, unit: V, input_register: 0, scale: 0.01, deadband: 0.2}
