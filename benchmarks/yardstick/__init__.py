"""Scenes with known paths, and the textbook baseline. Nothing here uses the product's code."""
