"""The measurement, the response of a wave, and what a set of waves leaves unexplained."""
