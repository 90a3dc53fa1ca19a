"""The strongest paths as witnesses of the bench's errors.

An error of the bench shows on every path that is clear enough to show it. What one path alone shows, where others
could have shown it too, belongs to the channel.
"""

from dataclasses import dataclass

import numpy as np

from processing.sage.model.aperture import Response
from processing.sage.model.fit import BESIDE_CELLS, Fit, Waves
from processing.statistics.levels import SURELY, quantile

_MOST = 12


@dataclass(frozen=True)
class Witnesses:
    index: np.ndarray
    waves: Waves
    response: Response
    variance: np.ndarray  # (witness,): noise and diffuse power, over each one's energy

    @staticmethod
    def of(fit: Fit) -> "Witnesses":
        """The clearest paths with no stronger one beside them."""
        energy, level = fit.waves.energy, fit.level
        leaders = np.flatnonzero(~((np.hypot(*fit.apart) < BESIDE_CELLS) & (energy > energy[:, None])).any(1))
        index = leaders[np.argsort((level / energy)[leaders])[:_MOST]]
        return Witnesses(index, fit.waves[index], fit.response[index], (level / energy)[index])


def agreed(shown: np.ndarray, least: np.ndarray) -> float:
    """The largest error that half of the witnesses show, of those that could. Each shows (witness,) one, or would if
    it were at least so large (witness,).
    """
    sizes = shown[shown > least, None]
    able = sizes > least
    return float(sizes[2 * (able & (shown >= sizes)).sum(1) >= able.sum(1)].max(initial=0))


def distortion(fit: Fit, witnesses: Witnesses) -> np.ndarray:
    """The energy (path,) that each path leaves beside itself, as far as the witnesses put it down to the bench."""
    aperture, rank, waves = fit.aperture, fit.aperture.directions.rank, witnesses.waves
    cells_per_step = np.linalg.norm(aperture.directions.tangents(waves.direction) @ aperture.resolution, axis=-1)
    steps = np.vstack([np.zeros(rank), np.eye(rank), -np.eye(rank)]) / np.maximum(cells_per_step, 1)[:, None]
    around = waves[np.arange(len(waves)).repeat(2 * rank + 1)]
    direction = aperture.directions.moved(around.direction, steps.reshape(len(around), rank))
    beams = aperture.respond(direction, around.curvature).weight.reshape(len(waves), -1, len(aperture)).conj()
    delay = fit.delays(waves, witnesses.response)[:, None] + [[-1], [0], [1]]
    seen = fit.measurement.grid.read(fit.matched, delay.reshape(-1, len(aperture)), np.arange(len(aperture)))[0]
    left = np.abs(beams @ seen.reshape(delay.shape).mT).max((1, 2)) ** 2 / waves.energy
    least = quantile(1, SURELY) * witnesses.variance
    share = np.full(len(fit.waves), agreed(left, least))
    share[witnesses.index] = np.minimum(np.where(left > least, left, 0), 10 * share[0])
    return share * fit.waves.energy
