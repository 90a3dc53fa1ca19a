"""From a narrowband sounder's IQ samples to calibrated sub-band responses (Choi 2007, chapter 4)."""
