"""From a finished fit to what the user is told."""
