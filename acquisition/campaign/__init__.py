"""The campaign file: its sections and their checks."""
