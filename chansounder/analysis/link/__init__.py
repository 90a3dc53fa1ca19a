"""The link between the two antennas: direct path, path loss and capacity."""
