"""Deciding how many paths there are."""
