"""Twins that answer the same bytes as the instruments, and the simulated world that they share."""
