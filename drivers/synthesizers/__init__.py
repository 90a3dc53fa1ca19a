"""GPIB synthesizers as CW sources: the HP and Agilent 8360 series, and the Rohde & Schwarz SMIQ."""
