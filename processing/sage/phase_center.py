"""Where a turned antenna's phase centre lies."""

from dataclasses import replace

import numpy as np

from processing.sage.delay import phasor
from processing.sage.model import Fit

_REACH_M = 0.4
_PATHS_USED = 8


def with_best_phase_center(fit: Fit) -> Fit:
    """The fit with the phase centre, along boresight, that explains most of the strongest paths."""
    aperture, measurement = fit.aperture, fit.measurement
    strongest = np.argsort(-fit.waves.energy)[:_PATHS_USED]
    waves, response = fit.waves[strongest], fit.response[strongest]
    left, _ = measurement.grid.read(fit.matched, fit.delays(waves, response), np.arange(len(aperture)))
    share = np.abs(response.weight) ** 2
    seen = (response.weight.conj() * left + share * waves.amplitude[:, None]).astype(np.complex64)
    lead = waves.direction @ aperture.axes[:, 0].T - 1

    shift_m, reach_m = 0.0, _REACH_M
    while reach_m * aperture.wavenumber > 0.01:
        trial_m = shift_m + reach_m * np.linspace(-1, 1, 33)
        energy = [(np.abs(np.vecdot(phasor(aperture.wavenumber * m * lead), seen)) ** 2).sum() for m in trial_m]
        shift_m, reach_m = trial_m[np.argmax(energy)], reach_m / 6

    # The delay and phase that each path has on boresight stay as they are.
    waves = replace(
        fit.waves,
        delay=fit.waves.delay + shift_m * measurement.cells_per_m,
        amplitude=fit.waves.amplitude * np.exp(-1j * aperture.wavenumber * shift_m),
    )
    return replace(fit, aperture=replace(aperture, phase_center_m=aperture.phase_center_m + shift_m), waves=waves)
