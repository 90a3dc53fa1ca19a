"""Groups of paths. docs/explanation/clusters.md holds the methods.

Every method returns labels (path,): 0 for the strongest cluster, 1 for the next, and -1 for a path in none.
"""
