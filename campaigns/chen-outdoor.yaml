# Chen et al.: a vertical 40 x 40 grid from 13 to 17 GHz outdoors, cut into 1156 sliding windows
#
# The settings are those of Table 1 in IEEE Access, 2017, doi:10.1109/ACCESS.2017.2652983.
# The paper used another analyser of the same family. It does not name its stage's controller, and gives the sites
# only in a drawing, so those here are stand-ins.
name: chen-outdoor

instruments:
  vna: {model: N5227A, address: "TCPIP0::127.0.0.1::5025::SOCKET"}
  positioner:
    model: grbl
    port: "socket://127.0.0.1:5030"      # or /dev/ttyUSB0, COM3
    limits: {y: [0 mm, 400 mm], z: [0 mm, 400 mm]}
    settle: 5 s

bands:
  - {name: 15ghz, start: 13 GHz, stop: 17 GHz, points: 3201, if_bandwidth: 3 kHz, power: 15 dBm}

scan: {kind: ura, axes: [y, z], shape: [40, 40], step: 8.8 mm}   # half a wavelength at 17 GHz

antennas:
  tx: {kind: biconical, gain: 4 dBi}
  rx: {kind: biconical, gain: 4 dBi}

sites:                                   # the lowest position is 0.5 m above the ground
  - {name: los, tx: [7 m, 1 m, 0.6 m], rx: [0 m, 0 m, 0.672 m]}
  - {name: nlos, tx: [9 m, -6 m, 0.6 m], rx: [0 m, 0 m, 0.672 m]}

calibration: {attenuator: 30 dB}

processing: {window: 7x7}

simulation:                              # free space with things on a roof; it keeps the direct path at both sites
  bench: typical                         # with the flaws of a decent real one; or ideal
  seed: 1
  scatterers:
    - {position: [3 m, 3 m, 1 m], power: -10 dB}
    - {position: [5 m, -3.5 m, 1.4 m], power: -13 dB}
    - {position: [11 m, 2.5 m, 2.2 m], power: -16 dB}
    - {position: [2 m, -1.5 m, 0.3 m], power: -15 dB, visible: {y: [-200 mm, 30 mm]}}
    - {position: [14 m, -2 m, 1.1 m], power: -20 dB}
    - {position: [6 m, 6 m, 0.9 m], power: -18 dB, visible: {z: [-20 mm, 200 mm]}}
