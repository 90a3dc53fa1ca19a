name: format-1
instruments:
  vna: {address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  positioner: {model: grbl, port: "socket://127.0.0.1:5030", limits: {x: [0 mm, 100 mm], y: [0 mm, 100 mm]}}
bands:
  - {name: 28ghz, center: 28 GHz, span: 500 MHz, points: 33, if_bandwidth: 100 Hz}
scan: {kind: ura, shape: [3, 3], step: 4 mm}
sites:
  - {name: whole, tx: [4 m, 0 m, 1 m], rx: [1 m, 0 m, 1 m]}
  - {name: partial, tx: [1 m, 4 m, 1 m], rx: [1 m, 0 m, 1 m]}
calibration: {attenuator: 30 dB, sweeps: 2, closing_check: true}
health: {remeasure: true}
simulation: {seed: 1}
