"""Making a capture from other programs' files."""
