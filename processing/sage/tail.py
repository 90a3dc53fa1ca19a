"""The diffuse tail: dense multipath whose power starts at once and decays exponentially.

The model and its maximum-likelihood fit follow Richter 2005, "Estimation of radio channel parameters", applied to the
residual's delay profile.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from processing.sage.floor import mean_power
from processing.sage.model import Fit


@dataclass(frozen=True)
class Tail:
    noise: float
    power: float = 0.0  # per sample of the sweep
    onset: float = np.nan  # in cells
    decay: float = np.nan


def fit_tail(fit: Fit) -> Tail:
    """The tail under the paths; its power is 0 when the residual shows none."""
    floor, points, positions = fit.floor, fit.measurement.band.points, len(fit.aperture)
    bins, per_cell = len(floor.profile), floor.bins_per_cell
    excess = floor.local - floor.noise
    if (excess > 0.2 * floor.noise).sum() < 5 * per_cell:
        return Tail(floor.noise)
    peak = int(excess.argmax())
    rise = int((np.roll(excess, -peak - 1)[::-1] < 0.3 * excess[peak]).argmax())
    decay = excess.sum() / excess[peak] / per_cell
    values = np.array([np.log(floor.noise), np.log(excess.mean()), (peak - rise + 0.5) / per_cell, np.log(decay)])
    lag = np.arange(points) / points
    # Without a window, the side lobes of a strong tail would hide the noise.
    window = np.sin(np.pi * (np.arange(points) + 0.5) / points) * np.sqrt(2)
    profile = mean_power(fit.measurement.grid.unpadded(fit.measurement.grid.analyse(fit.residual, window)))
    overlap = fft.irfft(np.abs(fft.rfft(window, 2 * points)) ** 2)[:points] / points

    for _ in range(40):
        pole = 1 + 2j * np.pi * lag * np.exp(values[3])
        correlation = np.exp(values[1] - 2j * np.pi * lag * values[2]) * overlap / pole
        slopes = fft.irfft(correlation * [np.ones(points), -2j * np.pi * lag, 1 / pole - 1], bins, norm="forward")
        slopes = np.vstack([np.full(bins, np.exp(values[0])), slopes])
        model = slopes[0] + np.maximum(slopes[1], 0)
        slopes /= model
        # Leftovers of single paths stand far above the tail, and must not pull it.
        misfit = np.minimum(profile / model - 1, max(6 / np.sqrt(positions), 1.5))
        normal = slopes @ slopes.T
        step = np.linalg.solve(normal + np.diag(1e-3 * normal.diagonal() + 1e-9), slopes @ misfit)
        values += step / max(1.0, np.abs(step / [1, 1, 2, 0.5]).max())
        values[3] = np.clip(values[3], -3, np.log(10 * points))
        if np.abs(step / [1, 1, 5, 1]).max() < 5e-3:
            break
    noise, power, _, decay = np.exp(values[[0, 1, 1, 3]])
    if not 1.5 < decay < points or ((model - noise) > 0.2 * noise).sum() < 5 * per_cell:
        return Tail(floor.noise)
    return Tail(float(noise), float(power), float(values[2]), float(decay))
