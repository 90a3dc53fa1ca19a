"""What was measured, and from where: the one value that processing takes in."""
