# Choi: calibrate the sub-band sounder's array, with a horn at 13 known angles
#
# Section 4.1.3 of the thesis (TU Berlin, 2007): 15 degree steps at 150 wavelengths, in an empty room. Run it with
#   chansounder run choi-array.yaml -o array
# and then name that folder under array.calibration in the campaigns that use the array.
name: choi-array

instruments:
  subband:
    tx_if: {model: SMIQ, address: "TCPIP0::127.0.0.1::5040::SOCKET", frequency: 1.8 GHz}   # or GPIB0::28::INSTR
    tx_lo: {model: 83650B, address: "TCPIP0::127.0.0.1::5041::SOCKET", multiplier: 2, sideband: upper, power: 0 dBm}
    rx_lo: {model: 83623B, address: "TCPIP0::127.0.0.1::5042::SOCKET", multiplier: 4, sideband: upper, power: 10 dBm}
    receiver:
      model: twin                        # on a real bench, the name of your plug-in
      address: "TCPIP0::127.0.0.1::5043::SOCKET"
      frequency: 200 MHz
      sample_rate: 16 MHz
      bits: 10
      gain: 45 dB
    array: {elements: 4, step: 0.5 lambda}   # a line along y that looks along +x

bands:                                   # the same centre as the campaigns' band. In a room with echoes, widen it
  - {name: 60ghz, center: 60 GHz, span: 128 MHz, power: -15 dBm}

antennas:
  tx: {kind: horn, gain: 20 dBi, beamwidth: 17 deg}

sites:                                   # the angles are worked out from these, so measure them with care
  - {name: right90, tx: [0 mm, -750 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: right75, tx: [194 mm, -724 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: right60, tx: [375 mm, -650 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: right45, tx: [530 mm, -530 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: right30, tx: [650 mm, -375 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: right15, tx: [724 mm, -194 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: ahead, tx: [750 mm, 0 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: left15, tx: [724 mm, 194 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: left30, tx: [650 mm, 375 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: left45, tx: [530 mm, 530 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: left60, tx: [375 mm, 650 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: left75, tx: [194 mm, 724 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}
  - {name: left90, tx: [0 mm, 750 mm, 1.65 m], rx: [0 m, 0 m, 1.65 m]}

calibration: {attenuator: 45 dB, sweeps: 4}   # the loss to each channel, the four-way splitter's included

processing: {front: +x}

simulation: {bench: typical, seed: 1}
