"""The positioner of a campaign: its checks, its timing and its drivers."""
