"""What an import is given: its files, their sweeps and frequencies, and a campaign that describes them."""
