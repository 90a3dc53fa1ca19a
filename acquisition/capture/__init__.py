"""Capture files: one site in one band."""
