"""Twins of the sub-band sounder: three synthesizers, the mixers and the array, and the IQ transceiver."""
