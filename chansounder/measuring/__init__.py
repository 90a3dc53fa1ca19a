"""The commands around a measurement, and what the user sees of it."""
