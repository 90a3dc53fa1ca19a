"""Signal generators and synthesizers."""
