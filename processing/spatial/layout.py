"""Where the windows lie on an array."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class WindowLayout:
    """Windows on a rectangular grid, which may have holes, or be one window wide."""

    index: np.ndarray
    """(window, 2): each window's place on the grid, from 0."""
    center_m: np.ndarray
    """(window, 3)"""
    step_m: np.ndarray
    """(2,): the distance between neighbours. NaN along an axis on which the window does not slide."""
    size_steps: np.ndarray
    """(2,): windows this many steps apart share no position."""
    normal: np.ndarray | None = None
    """(3,): for a planar array, the unit vector towards the side on which paths are reported."""
    line_axis: np.ndarray | None = None
    """(3,): for windows that are lines, their unit vector."""

    def __len__(self) -> int:
        return len(self.index)

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.index.max(axis=0) + 1
        return int(rows), int(columns)

    @property
    def sliding_axes(self) -> list[int]:
        return [axis for axis in (0, 1) if self.shape[axis] > 1]

    @property
    def independent(self) -> np.ndarray:
        """Mask (window,) of a set of windows that do not overlap."""
        return ((self.index - self.index[0]) % self.size_steps == 0).all(axis=1)

    def to_map(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Values (window,) laid out on the grid."""
        laid_out = np.full(self.shape, fill)
        laid_out[tuple(self.index.T)] = values
        return laid_out

    def neighbours(self, axis: int) -> np.ndarray:
        """Each window and the next along an axis, as rows (pair, 2)."""
        window = np.moveaxis(self.to_map(np.arange(len(self)), fill=-1), axis, 0)
        pairs = np.column_stack([window[:-1].ravel(), window[1:].ravel()])
        return pairs[(pairs >= 0).all(axis=1)]

    def observed(self, direction: np.ndarray) -> np.ndarray:
        """The part of directions (..., 3) that the array measures well: that in its plane, or along its line."""
        if self.line_axis is not None:
            return (direction @ self.line_axis)[..., None] * self.line_axis
        return direction if self.normal is None else direction - (direction @ self.normal)[..., None] * self.normal
