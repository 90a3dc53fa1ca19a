"""The ways of reaching a twin: over TCP, through PyVISA, or through pyserial."""
