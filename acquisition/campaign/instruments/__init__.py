"""The keys under `instruments`, one module for each."""
