"""Measure a plan: calibrate, scan, get over faults, and carry on where an earlier run stopped."""
