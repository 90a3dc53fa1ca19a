# Wu et al.: a horn rotated through 72 x 25 pointings at 60 GHz, fed by a remote generator
#
# The settings are those of Table I in IEEE TAP, 2017, doi:10.1109/TAP.2017.2669721.
# The paper names neither its stage's controller nor an attenuator, and gives the sites only in a drawing, so those
# here are stand-ins. The generator needs its 67 GHz and high-power options.
name: wu-rda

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

scan:
  kind: rda
  moves: tx
  azimuth: [-180 deg, 180 deg]           # the two ends are one direction, and are measured once
  zenith: [30 deg, 150 deg]
  step: 5 deg

antennas:
  tx: {kind: horn, gain: 25 dBi, beamwidth: 10 deg}
  rx: {kind: horn, gain: 25 dBi, beamwidth: 10 deg, pointing: [180 deg, 90 deg]}   # fixed, along the x axis

sites:
  - {name: tx1, tx: [2 m, 3.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}
  - {name: tx3, tx: [2 m, 5.6 m, 1.6 m], rx: [6 m, 3.6 m, 1.6 m]}

calibration: {attenuator: 40 dB}

# Real measurements use the room too, to place scatterers: put in your own, or remove it.
simulation: {room: [7.2 m, 7.2 m, 3 m], bench: typical, seed: 1}
