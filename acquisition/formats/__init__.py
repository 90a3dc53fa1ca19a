"""Reading other programs' files: sweeps, tables of poses and gains, and channel models."""
