"""Other programs' files, as sweeps, poses and captures."""
