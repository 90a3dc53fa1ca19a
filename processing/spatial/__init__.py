"""How the channel changes across a large array, from the paths of its sliding windows. See docs/clusters.md."""
