"""The Keysight N5227A PNA network analyser."""
