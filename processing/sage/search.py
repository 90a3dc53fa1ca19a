"""The whole fit: add paths in rounds until none is left, then keep those that can be trusted."""

from dataclasses import dataclass

import numpy as np

from processing.sage.detect import Detector
from processing.sage.model import Fit
from processing.sage.phase_center import with_best_phase_center
from processing.sage.prune import Limits, covariances, interference, without_doubtful, without_idle
from processing.sage.refine import Group, refine

MOST_PATHS = 1000
_MOST_ROUNDS = 40
_DEEPER = 0.5  # paths just under the dynamic range are fitted too, so that they do not disturb those just above


@dataclass(frozen=True)
class Outcome:
    fit: Fit
    groups: list[Group]
    level: np.ndarray  # (path,), the power of noise and diffuse scattering that each path stands in
    bound: np.ndarray  # (path, parameter, parameter), covariance in unit noise
    complete: bool  # False when the search stopped with paths still to find


def search(fit: Fit, dynamic_range: float, max_paths: int | None, find_phase_center: bool) -> Outcome:
    """Fit the measurement, starting from the waves that `fit` has. `dynamic_range` is a power ratio below 1."""
    detector = Detector(fit.measurement, fit.aperture)
    most = min(MOST_PATHS, max(1, fit.residual.size // 6))
    groups: list[Group] = []
    if len(fit.waves):
        fit, groups = _settle(fit, detector, _least_energy(fit, dynamic_range, max_paths), 0.0)
    complete = False
    for _ in range(_MOST_ROUNDS):
        least = _least_energy(fit, dynamic_range, max_paths)
        new = detector.find(fit, _DEEPER * least)
        if len(new) and not len(fit.waves):
            new = new[new.energy > _DEEPER * dynamic_range * new.energy.max()]
        if not len(new) or len(fit.waves) >= most:
            complete = not len(new)
            break
        new, cost, count = new[: most - len(fit.waves)], fit.cost, len(fit.waves)
        fit = fit.having(fit.waves + new)
        if find_phase_center:
            fit = with_best_phase_center(fit)
        fit, groups = _settle(fit, detector, _least_energy(fit, dynamic_range, max_paths), new.energy.max())
        if find_phase_center:
            detector = Detector(fit.measurement, fit.aperture)
        if len(fit.waves) <= count and fit.cost > cost - 0.5 * new.energy.max():
            complete = True  # what is left cannot be fitted as a path
            break

    flattened = 0
    while True:
        level = interference(fit)
        tolerance = np.maximum(0.1 * level, 1e-9 * fit.waves.energy.max(initial=0))
        fit, groups = refine(fit, level, tolerance, 12, groups)
        level, bound = interference(fit), covariances(fit, groups)
        limits = Limits(detector.ratio(fit), dynamic_range * fit.waves.energy.max(initial=0))
        pruned = without_doubtful(fit, groups, level, bound, limits)
        flattened += len(pruned.waves) == len(fit.waves)
        if pruned is fit or flattened > 2:
            return Outcome(fit, groups, level, bound, complete)
        fit, groups = pruned, []


def _least_energy(fit: Fit, dynamic_range: float, max_paths: int | None) -> float:
    """The weakest path worth looking for."""
    energy = np.sort(fit.waves.energy)[::-1]
    least = dynamic_range * energy.max(initial=0)
    return float(max(least, 0.02 * energy[max_paths - 1]) if max_paths and len(energy) >= max_paths else least)


def _settle(fit: Fit, detector: Detector, least_energy: float, newest_energy: float) -> tuple[Fit, list[Group]]:
    """Refine just enough that what the paths still lack is not mistaken for new paths in the next round."""
    while True:
        threshold = max(detector.ratio(fit) * fit.floor.noise, _DEEPER * least_energy)
        level = fit.floor.at(fit.waves.delay)
        fit, groups = refine(fit, level, np.maximum(level, max(0.1 * threshold, 1e-4 * newest_energy)), 8, [])
        pruned = without_idle(fit, groups, 0.1 * threshold)
        if pruned is fit:
            return fit, groups
        fit = pruned
