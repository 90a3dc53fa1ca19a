"""The power that a rotated antenna receives over angle and delay."""
