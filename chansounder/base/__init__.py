"""What every layer may use: the version, the codes of notices, printing and the log."""
