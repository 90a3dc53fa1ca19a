"""How a campaign's keys and values are written: strict sections, and quantities with units."""
