"""What all SCPI twins share: the parser, the command tree, status reporting, and the faults of a link."""
