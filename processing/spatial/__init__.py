"""How the channel changes across a large array, from its sliding windows. See docs/explanation/clusters.md."""
