"""Taking the equipment out of the sweeps, and finding those that it spoilt."""
