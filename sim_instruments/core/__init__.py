"""What every twin uses: the clock, the schedule of faults, and the byte streams that it offers."""
