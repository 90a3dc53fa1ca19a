"""What is pooled, fitted and compared over windows, sites and bands."""
