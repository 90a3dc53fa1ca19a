"""Fitting the bench's errors."""
