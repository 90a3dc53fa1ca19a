"""A network analyser that measures S21 between the two antennas."""
