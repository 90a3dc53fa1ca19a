"""What an estimator returns: the paths, the diffuse power and the errors of the bench."""

from processing.paths.listed import Paths

__all__ = ["Paths"]
