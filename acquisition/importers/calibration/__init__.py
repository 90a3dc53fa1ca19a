"""Calibrating with back-to-back sweeps from files."""
