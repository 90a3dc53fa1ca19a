# Wu et al.: a hollow cube of 15 positions along an edge at 60 GHz, twelve sites, with a remote generator
#
# The settings are those of Table II in IEEE TAP, 2017, doi:10.1109/TAP.2017.2669721.
# The paper names neither its stage's controller nor an attenuator, and gives the sites only in a drawing, so those
# here are stand-ins. The generator needs its 67 GHz and high-power options.
name: wu-cube

instruments:
  vna: {model: N5227A, address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  generator:                             # it transmits, and a coupler feeds the analyser's reference receiver
    model: E8257D
    address: "TCPIP0::127.0.0.1::5026::SOCKET"
    stepping: hardware                   # `software` needs no trigger cables, and is slower
  positioner:
    model: grblhal
    port: "socket://127.0.0.1:5030"      # or /dev/ttyUSB0, COM3
    limits:
      x: [-300 mm, 300 mm]
      y: [0 mm, 600 mm]
      z: [-250 mm, 250 mm]
      azimuth: [-180 deg, 180 deg]
      zenith: [0 deg, 180 deg]
    settle: 0.5 s

bands:
  - {name: 60ghz, start: 59 GHz, stop: 61 GHz, points: 401, if_bandwidth: 1 kHz, power: 13 dBm}

# The paper's six faces of 15 x 15 share their edges, which leaves 1178 distinct positions.
scan: {kind: cube, moves: tx, count: 15, step: 2.5 mm}

antennas:
  tx: {kind: biconical, gain: 2 dBi}     # stands for the paper's monopole
  rx: {kind: horn, gain: 25 dBi, beamwidth: 10 deg, pointing: [180 deg, 90 deg]}   # fixed, along the x axis

sites:
  - {name: tx1, tx: [2 m, 3.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx2, tx: [2 m, 4.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx3, tx: [2 m, 5.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx4, tx: [3 m, 3.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx5, tx: [3 m, 4.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx6, tx: [3 m, 5.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx7, tx: [4 m, 3.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx8, tx: [4 m, 4.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx9, tx: [4 m, 5.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx10, tx: [1 m, 3.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx11, tx: [1 m, 4.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx12, tx: [1 m, 5.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}

calibration: {attenuator: 40 dB}

# Real measurements use the room too, to place scatterers: put in your own, or remove it.
simulation: {room: [7.2 m, 7.2 m, 3 m], bench: typical, seed: 1}
