# Choi: a corridor at 60 GHz, as 178 sub-bands on four antennas, with the transmitter 2 to 8 m away
#
# The rig is that of chapter 4 of the thesis (TU Berlin, 2007), and the site its corridor I (section 5.1). For the other
# two, make the room [12.25 m, 3.07 m, 2.57 m] or [12.25 m, 5.5 m, 2.57 m]. The thesis names no multipliers, sidebands,
# attenuator or grid, so those here are stand-ins. Its tones last 91 us, not 12.
name: choi-corridor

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
    waveform: {tones: 16, spacing: 400 kHz, tone_duration: 12 us, slots: 10}
    array:                               # a line along y that looks along +x, down the corridor
      elements: 4
      step: 0.5 lambda
      # calibration: array               # the folder that choi-array.yaml was run into
    concatenation: {method: joint}       # the thesis used `extrapolation`

bands:
  - {name: 60ghz, center: 60 GHz, span: 1139.2 MHz, power: 10 dBm}   # 178 sub-bands; power is the SMIQ's level

antennas:
  tx: {kind: horn, gain: 6 dBi, beamwidth: 80 deg}   # an open waveguide, aimed at the receiver
  rx: {kind: horn, gain: 5 dBi, beamwidth: 90 deg}   # each patch

sites:                                   # the receiver stays, and you are asked to move the transmitter
  - {name: 2m, tx: [3 m, 0.55 m, 1.65 m], rx: [1 m, 0.55 m, 1.65 m]}
  - {name: 3m, tx: [4 m, 0.55 m, 1.65 m], rx: [1 m, 0.55 m, 1.65 m]}
  - {name: 4m, tx: [5 m, 0.55 m, 1.65 m], rx: [1 m, 0.55 m, 1.65 m]}
  - {name: 5m, tx: [6 m, 0.55 m, 1.65 m], rx: [1 m, 0.55 m, 1.65 m]}
  - {name: 6m, tx: [7 m, 0.55 m, 1.65 m], rx: [1 m, 0.55 m, 1.65 m]}
  - {name: 7m, tx: [8 m, 0.55 m, 1.65 m], rx: [1 m, 0.55 m, 1.65 m]}
  - {name: 8m, tx: [9 m, 0.55 m, 1.65 m], rx: [1 m, 0.55 m, 1.65 m]}

calibration: {attenuator: 60 dB, sweeps: 2}   # the loss to each channel, the four-way splitter's included

processing: {front: +x}                  # a line array gives azimuths once it is told which side it faces

# Real measurements use the room too, to place scatterers: put in your own, or remove it.
simulation: {room: [13.07 m, 1.3 m, 2.57 m], bench: typical, seed: 1}
