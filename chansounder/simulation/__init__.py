"""Wire a campaign to its twins and their world."""
