"""Twins of stage controllers, and the motors that they turn."""
