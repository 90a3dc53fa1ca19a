"""Path estimation: wideband SAGE off the grid, for any array. See docs/explanation/estimator.md."""

from processing.sage.classic import Classic
from processing.sage.estimator import estimate
from processing.sage.synthesis import reconstruct

__all__ = ["Classic", "estimate", "reconstruct"]
