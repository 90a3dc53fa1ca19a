"""Sizes beyond which a file is refused before it is read. Each is far above real use."""

MAX_TEXT_BYTES = 1_000_000_000
MAX_ARRAY_BYTES = 4_000_000_000  # of all arrays in one file, unpacked
MAX_COLUMNS = 10_000
MAX_PORTS = 99
