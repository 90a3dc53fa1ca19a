"""A remote generator that transmits, in step with a network analyser that receives."""
