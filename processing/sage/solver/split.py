"""A start for two close paths that were fitted as one.

Left to itself, the new wave tends to fall onto the old one, as a pair of huge gains that cancel.
"""

from dataclasses import replace

import numpy as np

from processing.sage.model.fit import BESIDE_CELLS, Fit, Waves

_BEHIND = 4
_PLACES = 0.15 * np.arange(-_BEHIND, 9)  # in cells from the old wave towards the new


def with_new_waves(fit: Fit, new: Waves) -> tuple[Fit, np.ndarray]:
    """Add waves, sorted strongest first, and say which (path,). One beside a stronger wave is placed with it."""
    if not len(fit.waves):
        return fit.having(new), np.ones(len(new), bool)
    apart = np.where(fit.waves.energy > new.energy[:, None], np.hypot(*fit.cells_apart(new, fit.waves)), np.inf)
    # A pair leaves a peak on either side, but needs only one more wave.
    near = apart < 2 * BESIDE_CELLS
    first = (near & (near.cumsum(0) > 1)).sum(1) == 0
    beside = first & (apart.min(1) < BESIDE_CELLS)
    old = apart[beside].argmin(1)
    pairs = _best_pairs(fit, fit.waves[old], new[beside], apart[beside].min(1)) if len(old) else Waves.none()
    return fit.having(fit.waves[np.delete(np.arange(len(fit.waves)), old)] + pairs + new[first & ~beside]), first


def _best_pairs(fit: Fit, old: Waves, new: Waves, apart: np.ndarray) -> Waves:
    """On the line through each old and new wave, the two places that explain most."""
    aperture, grid, count = fit.aperture, fit.measurement.grid, len(_PLACES)
    share = _PLACES / np.maximum(apart, 0.05)[:, None]
    delay = old.delay[:, None] + share * grid.wrap(new.delay - old.delay)[:, None]
    direction = old.direction[:, None] + share[..., None] * (new.direction - old.direction)[:, None]
    direction = aperture.directions.nearest(direction.reshape(-1, 3))
    line = Waves(delay.ravel(), direction, old.curvature.repeat(count), np.zeros(delay.size, complex))
    response = aperture.respond(line.direction, line.curvature)
    value, _ = fit.read(line, response)
    weight = response.weight.reshape(len(old), count, -1)
    overlap = (weight.conj() @ weight.transpose(0, 2, 1)) * np.sinc(delay[:, :, None] - delay[:, None])
    seen = np.vecdot(response.weight, value).reshape(delay.shape) + overlap[:, :, _BEHIND] * old.amplitude[:, None]

    one, other = np.triu_indices(count, 2)
    common = overlap[:, one, other]
    alone = 1.00001 - np.abs(common) ** 2
    gains = np.array([seen[:, one] - common * seen[:, other], seen[:, other] - common.conj() * seen[:, one]]) / alone
    best = (gains[0].conj() * seen[:, one] + gains[1].conj() * seen[:, other]).real.argmax(1)
    rows = np.arange(len(old))
    places = np.r_[rows * count + one[best], rows * count + other[best]]
    return replace(line[places], amplitude=gains[:, rows, best].ravel())
