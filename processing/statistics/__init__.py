"""Statistics of a channel, from its paths or its transfer functions. docs/statistics.md holds the definitions."""
