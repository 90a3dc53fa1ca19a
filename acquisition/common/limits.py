"""Sizes beyond which input is refused. Each is far above real use."""

MAX_POSES = 1_000_000
MAX_POINTS = 100_003
MAX_CAPTURES = 10_000
MAX_CAMPAIGN_BYTES = 1_000_000
MAX_CAMPAIGN_VALUES = 100_000  # with aliases expanded
MAX_CAMPAIGN_DEPTH = 30
