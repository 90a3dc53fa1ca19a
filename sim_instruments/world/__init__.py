"""The simulated world that the twins share: a room, two antennas, cables, noise and an operator."""
