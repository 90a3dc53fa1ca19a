"""What the analyses have in common: facts of a capture, columns of tables and marks in figures."""
