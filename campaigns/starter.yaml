# A small grid with one analyser and a GRBL stage: the place to start
#
# Rehearse it:   chansounder run FILE -o out --simulate
# On your bench: change the two addresses and the limits, then use `check`, `probe` and `run`.
name: starter

instruments:
  vna:
    model: N5227A
    address: "TCPIP0::127.0.0.1::5025::SOCKET"
  positioner:
    model: grbl                          # or grblhal, esp301, vxm
    port: "socket://127.0.0.1:5030"      # or /dev/ttyUSB0, COM3
    limits: {x: [0 mm, 200 mm], y: [0 mm, 200 mm]}
    settle: 0.5 s                        # until the mast has stopped swaying

bands:
  - name: 28ghz
    center: 28 GHz
    span: 2 GHz                          # resolves 0.5 ns
    points: 401                          # delays repeat after (points - 1) / span = 200 ns
    if_bandwidth: 1 kHz
    power: 0 dBm
max_power: 10 dBm                        # a typing error above this is refused

scan: {kind: ura, axes: [x, y], shape: [8, 8], step: 0.45 lambda}   # centred in the limits

sites:                                   # room coordinates; rx is the scan's centre
  - {name: desk, tx: [4 m, 1.5 m, 2.2 m], rx: [1.2 m, 2.5 m, 1.2 m]}

calibration:
  attenuator: 30 dB                      # in line while the cables are back to back; or its .s2p file

simulation:                              # real instruments ignore this, except for the room
  room: [6 m, 4.5 m, 2.8 m]              # scatterers are placed within it: put in your own, or remove it
  bench: typical                         # with the flaws of a decent real one; or ideal
  seed: 1
