"""The powers that a rotated antenna receives. None of it needs phase between pointings. See docs/directional.md."""
