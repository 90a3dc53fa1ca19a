"""A narrowband sounder whose synthesizers step across the band (Choi 2007, chapter 4)."""
