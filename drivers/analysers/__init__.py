"""Network analysers: the protocol that rigs know, and a driver for each family."""
