"""What processing knows of a capture, and the values in which analyses add to it. No file, no figure."""
