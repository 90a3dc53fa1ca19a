"""Captures from IQ recordings."""
