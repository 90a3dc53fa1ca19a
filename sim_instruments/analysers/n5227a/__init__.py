"""The twin of the Keysight N5227A PNA: two ports, and channel 1."""
