"""Sweeps from other programs, and results for them."""
