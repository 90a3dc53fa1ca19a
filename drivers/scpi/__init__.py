"""What all SCPI drivers share: the link, and the reading of replies."""
