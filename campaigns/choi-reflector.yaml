# Choi: the reflector test of a 60 GHz sub-band sounder, with an echo from 27 degrees, 1 ns late and 13 dB down
#
# The rig is that of chapter 4 of the thesis (TU Berlin, 2007), and the test that of section 4.2. The thesis names no
# multipliers, sidebands, attenuator or distances, so those here are stand-ins. Its tones last 91 us, not 12.
name: choi-reflector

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
    array: {elements: 4, step: 0.5 lambda}   # a line along y that looks along +x

bands:
  - {name: 60ghz, center: 60 GHz, span: 1139.2 MHz, power: 10 dBm}   # 178 sub-bands; power is the SMIQ's level

sites:
  - {name: reflector, tx: [3 m, 0 m, 1.65 m], rx: [0 m, 0 m, 1.65 m]}

calibration: {attenuator: 60 dB, sweeps: 2}   # the loss to each channel, the four-way splitter's included

processing: {front: +x}                  # a line array gives azimuths once it is told which side it faces

simulation:                              # no room: the thesis lined its walls with absorbers
  scatterers:
    - {azimuth: 27 deg, delay: 1 ns, power: -13 dB}
  bench: typical                         # with the flaws of a decent real one; or ideal
  seed: 1
