"""The positioner of a campaign: its section of the file, its checks and timing, and its drivers."""
