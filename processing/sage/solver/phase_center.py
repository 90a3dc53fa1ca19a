"""Where a turned antenna's phase centre lies."""

from dataclasses import replace

import numpy as np

from processing.sage.model.delay import phasor
from processing.sage.model.fit import Fit, Waves

_REACH_M = 0.4
_PATHS_USED = 8


def with_best_phase_center(fit: Fit) -> Fit:
    """The fit with the phase centre, along boresight, that explains most of the strongest paths."""
    aperture, measurement = fit.aperture, fit.measurement
    strongest = np.argsort(-fit.waves.energy)[:_PATHS_USED]
    waves, response = fit.waves[strongest], fit.response[strongest]
    left, _ = fit.read(waves, response)
    share = np.abs(response.weight) ** 2
    seen = (response.weight.conj() * left + share * waves.amplitude[:, None]).astype(np.complex64)
    cosine = waves.direction @ aperture.axes[:, 0].T

    def best_shift(lead: np.ndarray, shift_m: float, reach_m: float, trials: int) -> tuple[float, float]:
        while True:
            trial_m = shift_m + reach_m * np.linspace(-1, 1, trials)
            energy = [(np.abs(np.vecdot(phasor(aperture.wavenumber * m * lead), seen)) ** 2).sum() for m in trial_m]
            shift_m, reach_m, trials = trial_m[np.argmax(energy)], 3 * reach_m / trials, 17
            if reach_m * aperture.wavenumber < 0.01:
                return max(energy), shift_m

    arm_m, curvature = aperture.phase_center_m, fit.waves.curvature
    energy, shift_m = best_shift(cosine - 1, 0.0, _REACH_M, 65)
    if (waves.curvature > 0).any():
        # In the main lobe a nearer source looks like a longer arm. Only the side lobes tell the two apart.
        lead = cosine - 1 + (waves.curvature > 0)[:, None] * (1 - cosine**2) / 2
        reach_m = arm_m**2 * waves.curvature.max()
        other_energy, other_m = best_shift(lead, 0.0, reach_m, 17 + int(4 * reach_m * aperture.wavenumber))
        if other_energy > energy:
            shift_m = other_m
            curvature = np.where(curvature > 0, (curvature * arm_m**2 - shift_m) / (arm_m + shift_m) ** 2, 0)

    # The delay and phase that each path has on boresight stay as they are.
    waves = Waves(
        fit.waves.delay + shift_m * measurement.cells_per_m,
        fit.waves.direction,
        np.clip(curvature, 0, aperture.max_curvature),
        fit.waves.amplitude * np.exp(-1j * aperture.wavenumber * shift_m),
    )
    return replace(fit, aperture=replace(aperture, phase_center_m=arm_m + shift_m), waves=waves)
