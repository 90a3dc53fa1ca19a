# Huang et al.: large horizontal grids at 11, 16, 28 and 38 GHz, four sites in an office
#
# The settings are those of Tables II and III in IEEE JSAC, 2017, doi:10.1109/JSAC.2017.2699381.
# The paper names neither its stage's controller nor an attenuator: put in your own.
name: huang-multiband

instruments:
  vna: {model: N5227A, address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  positioner:
    model: grbl
    port: "socket://127.0.0.1:5030"      # or /dev/ttyUSB0, COM3
    limits: {x: [-300 mm, 300 mm], y: [0 mm, 600 mm]}
    settle: 0.5 s

antennas:
  tx: {kind: horn, gain: 10 dBi, beamwidth: 55 deg}      # aimed at the array's centre
  rx: {kind: biconical, gain: 3 dBi}

# Each window is small enough for the waves to be plane across it. For the whole array at once, write
# `processing: {window: whole, wavefront: spherical}` in a band.
processing: {slide: y}

bands:
  - name: 11ghz
    center: 11 GHz
    span: 2 GHz
    points: 401
    if_bandwidth: 500 Hz
    power: 15 dBm
    scan: {kind: ura, shape: [51, 51], step: 12 mm}
    processing: {window: 10x10, stride: 2}
  - name: 16ghz
    center: 16 GHz
    span: 2 GHz
    points: 401
    if_bandwidth: 500 Hz
    power: 15 dBm
    scan: {kind: ura, shape: [76, 76], step: 8 mm}
    processing: {window: 15x15, stride: 3}
  - name: 28ghz
    center: 28 GHz
    span: 4 GHz
    points: 801
    if_bandwidth: 500 Hz
    power: 13 dBm
    scan: {kind: ura, shape: [91, 91], step: 4 mm}
    processing: {window: 15x15, stride: 3}
  - name: 38ghz
    center: 38 GHz
    span: 4 GHz
    points: 801
    if_bandwidth: 500 Hz
    power: 8 dBm
    scan: {kind: ura, shape: [121, 121], step: 3 mm}
    processing: {window: 20x20, stride: 2}

sites:
  - {name: tx1, tx: [4 m, 2.2 m, 2.6 m], rx: [1 m, 3 m, 1.45 m]}
  - {name: tx2, tx: [3.2 m, 2.4 m, 2.6 m], rx: [1 m, 3 m, 1.45 m]}
  - {name: tx3, tx: [3.6 m, 3 m, 2.6 m], rx: [1 m, 3 m, 1.45 m]}
  - {name: tx4, tx: [2 m, 5.2 m, 2.6 m], rx: [1 m, 3 m, 1.45 m]}

calibration: {attenuator: 30 dB}

# Real measurements use the room too, to place scatterers: put in your own, or remove it.
simulation: {room: [7.2 m, 7.2 m, 3 m], bench: typical, seed: 1}
