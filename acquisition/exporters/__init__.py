"""Captures and path lists, in the files that other programs read."""
