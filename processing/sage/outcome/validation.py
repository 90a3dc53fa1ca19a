"""How well the paths predict positions that they were not fitted to."""

from dataclasses import replace

import numpy as np

from processing.sage.model.fit import Fit, energy_of
from processing.sage.solver.refine import refine

_FOLDS = 4
_ENOUGH_ROWS = 12
_GOLDEN = (np.sqrt(5) - 1) / 2  # picks rows that follow no line of a grid


def validated(fit: Fit, listed: np.ndarray, noise: float) -> float:
    """The share of the power above the noise that the listed paths predict, when all are fitted again without a
    quarter of the positions. The errors of the bench at those positions are then unknown.
    """
    if len(fit.aperture) < 3:
        return np.nan
    order = np.argsort(np.arange(len(fit.aperture)) * _GOLDEN % 1)
    measured = missed = rows_done = 0.0
    for rows in np.array_split(order, min(_FOLDS, len(order))):
        known, _ = refine(_on_rows(fit, np.delete(np.arange(len(order)), rows), fit), fit.level, fit.level, 1)
        unknown = _on_rows(
            replace(fit, aperture=replace(fit.aperture, errors=None)), rows, known.having(known.waves[listed])
        )
        measured += energy_of(unknown.measurement.sweeps) - noise * unknown.residual.size
        missed += unknown.cost - noise * unknown.residual.size
        if (rows_done := rows_done + len(rows)) >= _ENOUGH_ROWS:
            break
    return float(np.clip(1 - missed / measured, 0, 1)) if measured > 0 else np.nan


def _on_rows(fit: Fit, rows: np.ndarray, source: Fit) -> Fit:
    """Some rows of a fit, with the waves of another."""
    part = replace(fit.on(fit.measurement.sweeps[rows]), aperture=fit.aperture.part(rows), waves=source.waves)
    amplitude = source.waves.amplitude * part.response.norm / source.response.norm
    return part.having(replace(source.waves, amplitude=amplitude))
