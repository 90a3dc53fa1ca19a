"""Channel models fitted to a capture, and how well they reproduce it."""
