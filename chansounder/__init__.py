"""Measure millimetre-wave radio channels and process the sweeps."""
