"""Rigs: the instruments that measure at one pose."""
