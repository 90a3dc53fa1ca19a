"""Ready campaigns, shipped as data."""
