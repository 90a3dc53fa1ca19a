"""The whole fit: add paths in rounds until none is left, then keep those that can be trusted."""

from dataclasses import dataclass

import numpy as np

from processing.sage.clutter import graininess, interference
from processing.sage.detect import Detector
from processing.sage.distortion import families, model_error, with_distorted_paths_joined
from processing.sage.model import Fit
from processing.sage.normal import Group, coupled_groups, covariances, linearise
from processing.sage.phase_center import with_best_phase_center
from processing.sage.prune import Limits, without_doubtful, without_idle
from processing.sage.refine import refine, refine_some
from processing.sage.split import with_new_waves

MOST_PATHS = 1000
_MOST_ROUNDS = 40
_MOST_FRUITLESS = 3  # rounds in a row that find nothing clearly above the diffuse power
_DEEPER = 0.5  # paths just under the dynamic range are fitted too, so that they do not disturb those just above


@dataclass(frozen=True)
class Outcome:
    fit: Fit
    groups: list[Group]
    level: np.ndarray  # (path,), the power of noise and diffuse scattering that each path stands in
    bound: np.ndarray  # (path, parameter, parameter), covariance in unit noise
    complete: bool  # False when the search stopped with paths still to find


class Search:
    """Fits a measurement, starting from the waves that `fit` has. `dynamic_range` is a power ratio below 1."""

    def __init__(self, fit: Fit, dynamic_range: float, max_paths: int | None, find_phase_center: bool) -> None:
        self._fit, self._dynamic_range, self._max_paths = fit, dynamic_range, max_paths
        self._find_phase_center = find_phase_center
        self._detector = Detector(fit.measurement, fit.aperture)
        self._groups: list[Group] = []  # the normal equations of the fit as it stands, or none

    def run(self) -> Outcome:
        if len(self._fit.waves):
            self._settle(0.0)
        complete = self._grow()
        level, bound = self._prune()
        found = families(self._fit)
        error = model_error(self._fit, found)
        fit, joined = with_distorted_paths_joined(self._fit, found, error, self._dynamic_range)
        if not joined:
            return Outcome(fit, self._groups, level, bound, complete)
        # The others stay where they are, or they would drift off to fit the distortion.
        level = fit.floor.at(fit.waves.delay)
        fit, _ = refine_some(fit, np.arange(len(level)) >= len(level) - joined, level, 0.1 * level, 12, tilting=True)
        groups, level = linearise(fit, coupled_groups(fit)), interference(fit)
        return Outcome(fit, groups, level, covariances(fit, groups, level), complete)

    def _grow(self) -> bool:
        """Add paths down to the dynamic range. Returns False when some are left unfound."""
        most, fruitless = min(MOST_PATHS, max(1, self._fit.residual.size // 6)), 0
        for _ in range(_MOST_ROUNDS):
            fit = self._fit
            new, clear = self._detector.find(fit, _DEEPER * self._least_energy())
            if len(new) and not len(fit.waves):
                new = new[new.energy > _DEEPER * self._dynamic_range * new.energy.max()]
            fruitless = 0 if clear else fruitless + 1
            if not len(new) or fruitless > _MOST_FRUITLESS:
                return True
            if len(fit.waves) >= most:
                return False
            self._fit, self._groups = with_new_waves(fit, new[: most - len(fit.waves)]), []
            if self._find_phase_center:
                self._fit = with_best_phase_center(self._fit)
            self._settle(new.energy.max())
            if self._find_phase_center:
                self._detector = Detector(fit.measurement, self._fit.aperture)
            if len(self._fit.waves) <= len(fit.waves) and self._fit.cost > fit.cost - 0.5 * new.energy.max():
                return True  # what is left cannot be fitted as a path
        return False

    def _settle(self, newest_energy: float) -> None:
        """Refine just enough that what the paths still lack is not mistaken for new paths in the next round."""
        least = _DEEPER * self._least_energy()
        while True:
            fit = self._fit
            threshold = max(self._detector.ratio(fit) * fit.floor.noise, least)
            level = fit.floor.at(fit.waves.delay)
            tolerance = np.maximum(3 * level, max(0.2 * threshold, 1e-4 * newest_energy))
            fit, self._groups, _ = refine(fit, level, tolerance, 8, [])
            self._fit = without_idle(fit, self._groups, 0.1 * threshold)
            if self._fit is fit:
                return

    def _prune(self) -> tuple[np.ndarray, np.ndarray]:
        """Refine to the end, dropping what cannot be trusted. Returns each path's level and bound."""
        steps, grain = 3, 1.0
        error = model_error(self._fit, families(self._fit))
        while True:
            fit = self._fit
            level = interference(fit)
            tolerance = np.maximum(0.1 * level, 1e-9 * fit.waves.energy.max(initial=0))
            # A needless wave slows the fit down, so look for those after a few steps already.
            fit, self._groups, done = refine(fit, level, tolerance, steps, self._groups)
            level = interference(fit)
            bound = covariances(fit, self._groups, level)
            least = self._dynamic_range * fit.waves.energy.max(initial=0)
            ratio = self._detector.ratio(fit)
            grain = max(grain, graininess(fit, level, ratio))
            limits = Limits(ratio, least, grain, error)
            self._fit = without_doubtful(fit, self._groups, level, bound, limits, settled=done or steps > 3)
            if self._fit is not fit:
                self._groups = []
            elif done or steps > 3:
                return level, bound
            steps = 12

    def _least_energy(self) -> float:
        """The weakest path worth looking for."""
        energy, most = np.sort(self._fit.waves.energy)[::-1], self._max_paths
        least = self._dynamic_range * energy.max(initial=0)
        return float(max(least, 0.02 * energy[most - 1]) if most and len(energy) >= most else least)
