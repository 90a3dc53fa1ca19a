"""From captures to result files: windows, estimation on all cores, and the analyses."""
