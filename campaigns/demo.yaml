# What `chansounder demo` measures: a 15 x 15 grid at 28 GHz in a simulated office
name: demo

instruments:
  vna: {model: N5227A, address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  positioner:
    model: grbl
    port: "socket://127.0.0.1:5030"
    limits: {x: [-300 mm, 300 mm], y: [0 mm, 600 mm]}
    settle: 0.5 s

bands:
  - {name: 28ghz, center: 28 GHz, span: 4 GHz, points: 801, if_bandwidth: 500 Hz, power: 0 dBm}

scan: {kind: ura, axes: [x, y], shape: [15, 15], step: 4 mm}

sites:
  - {name: tx1, tx: [4 m, 2.2 m, 2.6 m], rx: [1 m, 3 m, 1.45 m]}

calibration: {attenuator: 30 dB}

simulation: {room: [7.2 m, 7.2 m, 3 m], bench: typical, seed: 1}
