"""Statistics of a channel, from its paths or its transfer functions. See docs/explanation/statistics.md."""
