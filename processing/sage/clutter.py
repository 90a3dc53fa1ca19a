"""How much diffuse power stands behind a path: at its own delay, and from its own direction."""

import numpy as np

from processing.sage.floor import Floor
from processing.sage.model import Fit

_MOST_BINS = 256
_AROUND_CELLS = np.arange(2, 14)
_CLEARLY = 2.5  # a median of twelve values is this much too high once in a hundred times


def interference(fit: Fit) -> np.ndarray:
    """The power (path,) of all that the fit leaves over, as each path's own beam and delay see it."""
    response = fit.measurement.grid.unpadded(fit.matched)
    diffuse = diffuse_level(fit.floor, response, fit.response.weight, fit.waves.delay)
    return np.maximum(diffuse, fit.floor.at(fit.waves.delay))


def diffuse_level(floor: Floor, response: np.ndarray, weight: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """Noise and diffuse power (path,) in beams (path, position) of a delay response (position, bin)."""
    even = floor.local[floor.bin_of(delay)]
    if len(response) == 1 or not len(delay):
        return even
    overall = floor.noise + (even - floor.noise) * _crowding(floor, response, weight)
    # That is precise if diffuse power has the same directions at all delays. The path's own beam, just before and
    # after it, gives a rough value that always holds, as for a cluster with a direction of its own.
    around = floor.bin_of(np.rint(delay)[:, None, None] + [_AROUND_CELLS, -_AROUND_CELLS])
    bins, column = np.unique(around, return_inverse=True)
    beams = weight.conj() @ response[:, bins]
    power = np.abs(np.take_along_axis(beams, column.reshape(len(delay), -1), axis=1).reshape(around.shape)) ** 2
    nearby = _typical(power).max(1)
    return np.maximum(even, np.where(nearby > _CLEARLY * overall, nearby, np.minimum(overall, _CLEARLY * nearby)))


def _crowding(floor: Floor, response: np.ndarray, weight: np.ndarray) -> np.ndarray | float:
    """The diffuse power in each beam (path,) over the mean of all directions, from all delays that have any."""
    raised = np.flatnonzero(floor.local[::2] > 1.3 * floor.noise) * 2
    if len(raised) < 8:
        return 1.0
    raised = raised[:: -(-len(raised) // _MOST_BINS)]
    local = floor.local[raised].astype(np.float32)
    relative = np.abs(weight.conj() @ response[:, raised]) ** 2 / local
    # Single paths are not diffuse power, so no one delay may count for much.
    relative = np.minimum(relative, 4 * _typical(relative)[:, None])
    share = floor.noise / local
    return np.maximum((relative - share).sum(1) / max(float((1 - share).sum()), 1.0), 1)


def _typical(power: np.ndarray) -> np.ndarray:
    """The mean along the last axis of exponentially distributed powers, from their median."""
    count, ordered = power.shape[-1], np.sort(power)
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / (2 * np.log(2))


def graininess(fit: Fit, level: np.ndarray, ratio: float) -> float:
    """1 for Gaussian scattering. A tail of few rays has many peaks just under the bar, and so some above it."""
    over = fit.waves.energy / level
    marginal = (level > 2 * fit.floor.noise) & (over > ratio / 2) & (over < ratio)
    return float(np.clip(0.75 + marginal.sum() / 16, 1, 4))
