# A collector for a point machine and a track circuit behind an OPC UA server.
format: 1
site: lipa
source: plc-1
server: http://127.0.0.1:8000
token_file: plc-1.token
opcua:
  url: opc.tcp://127.0.0.1:4840
  server_certificate: plc-1.der

contacts:
  1_NKR: {node: "ns=2;s=Point1.Position", equals: 1}
  1_RKR: {node: "ns=2;s=Point1.Position", equals: 2}
  SA_TR: {node: "ns=2;s=SectionA.Vacant"}

elements:
  1: {kind: point, states: {normal: 1_NKR, reverse: 1_RKR}}
  SA: {kind: section, states: {clear: SA_TR}}

measurements:
  - {element: 1, quantity: supply_voltage, unit: V, node: "ns=2;s=Point1.Supply", deadband: 2}

alarms:
  elements: {Point1: 1}
  codes: {ThrowTimeout: throw_timeout}
