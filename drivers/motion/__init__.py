"""Stage controllers, and the five-axis positioner that is built from them."""
