"""Twins of network analysers, one package for each family."""
