"""One module per instrument, the capabilities that they offer, and the transports under them."""
