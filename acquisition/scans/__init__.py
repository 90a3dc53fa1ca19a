"""Scans: ordered lists of poses."""
