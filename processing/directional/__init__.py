"""The powers that a rotated antenna receives. It needs no common phase. See docs/explanation/rotated-antennas.md."""
