"""How the channel changes as the window slides across a large array."""
