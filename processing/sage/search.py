"""The whole fit: add paths in rounds until none is left, then keep those that can be trusted."""

from dataclasses import dataclass

import numpy as np

from processing.sage.clutter import graininess, interference
from processing.sage.detect import Detector
from processing.sage.distortion import with_distorted_paths_joined
from processing.sage.model import Fit
from processing.sage.normal import Group, coupled_groups, covariances, linearise
from processing.sage.phase_center import with_best_phase_center
from processing.sage.prune import Limits, with_unsure_pairs_joined, without_doubtful, without_idle
from processing.sage.refine import Refined, refine, refine_some
from processing.sage.split import with_new_waves
from processing.sage.tail import Tail, fit_tail

_MOST_PATHS = 1000
_MOST_ROUNDS = 40
_MOST_RETRIES = 6
_MOST_FRUITLESS = 3  # rounds in a row that find nothing clearly above the diffuse power
_DEEPER = 0.5  # paths just under the dynamic range are fitted too, so that they do not disturb those just above


@dataclass(frozen=True)
class Outcome:
    fit: Fit
    groups: list[Group]
    level: np.ndarray  # (path,), the power of noise and diffuse scattering that each path stands in
    bound: np.ndarray  # (path, parameter, parameter), covariance in unit noise
    tail: Tail
    complete: bool  # False when the search stopped with paths still to find


class Search:
    """Fits a measurement, starting from the waves that `fit` has. `dynamic_range` is a power ratio below 1."""

    def __init__(self, fit: Fit, dynamic_range: float, max_paths: int | None, find_phase_center: bool) -> None:
        self._fit, self._dynamic_range, self._max_paths = fit, dynamic_range, max_paths
        self._find_phase_center = find_phase_center
        self._detector = Detector(fit.measurement, fit.aperture)
        self._groups: list[Group] = []  # the normal equations of the fit as it stands, or none

    def run(self) -> Outcome:
        complete = self._catch_up() if len(self._fit.waves) else self._grow()
        refined, level, bound = self._prune()
        fit, joined = with_distorted_paths_joined(refined.fit, self._dynamic_range)
        if joined:
            # The others stay where they are, or they would drift off to fit the distortion.
            level = fit.floor.at(fit.waves.delay)
            last = np.arange(len(level)) >= len(level) - joined
            fit, _ = refine_some(fit, last, level, 0.1 * level, 12, tilting=True)
            groups, level, bound = _assessed(fit)
        else:
            fit, groups = refined.ahead, refined.groups
        again = bool(joined)
        while (fewer := with_unsure_pairs_joined(fit, groups, level, bound, again)) is not fit:
            fit, again = fewer, True
            groups, level, bound = _assessed(fit)
        tail = fit_tail(fit if again else refined.fit)  # whose floor is known already
        return Outcome(fit, groups, level, bound, tail, complete)

    def _catch_up(self) -> bool:
        """Go on from a neighbour's paths, which often leave nothing more to find."""
        if not len(self._detector.find(self._fit, _DEEPER * self._least_energy())[0]):
            return True
        self._settle(0.0)
        return self._grow()

    def _grow(self) -> bool:
        """Add paths down to the dynamic range. Returns False when some are left unfound."""
        most, fruitless = min(_MOST_PATHS, max(1, self._fit.residual.size // 6)), 0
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
                self._settle_with_phase_center(new.energy.max())
            else:
                self._settle(new.energy.max())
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
            refined = refine(fit, level, tolerance, 8, [])
            self._fit = without_idle(refined.ahead, refined.groups, 0.1 * threshold)
            self._groups = refined.groups if self._fit is refined.fit else []
            if self._fit is refined.ahead:
                return

    def _settle_with_phase_center(self, newest_energy: float) -> None:
        for _ in range(3):
            before = self._fit
            self._fit = with_best_phase_center(before)
            self._settle(newest_energy)
            moved_m = abs(self._fit.aperture.phase_center_m - before.aperture.phase_center_m)
            if moved_m * before.aperture.wavenumber < 0.1:
                break
        if abs(self._fit.aperture.phase_center_m - self._detector.phase_center_m) * before.aperture.wavenumber > 5:
            self._detector = Detector(before.measurement, self._fit.aperture)

    def _prune(self) -> tuple[Refined, np.ndarray, np.ndarray]:
        """Refine to the end, dropping what cannot be trusted. Also returns each path's level and bound."""
        fit, groups = self._fit, self._groups
        steps, grain = 3, 1.0  # a needless wave slows the fit down, so look for those after a few steps already
        level, retries = interference(fit), _MOST_RETRIES
        while True:
            strongest = fit.waves.energy.max(initial=0)
            refined = refine(fit, level, np.maximum(0.1 * level, 1e-9 * strongest), steps, groups)
            # What the paths still lacked counted as their noise. If that has fallen, the fit can be made better.
            noisy = (fit.floor.at(fit.waves.delay) > 1.5 * fit.floor.noise).any()
            latest = refined.ahead if noisy else refined.fit
            before, level = level, level if latest is fit else interference(latest)
            if retries and noisy and refined.at_rest and (level < 0.5 * before).any():
                retries -= 1
                fit, groups = latest, refined.groups if latest is refined.fit else []
                continue
            fit = refined.fit
            groups, ratio = refined.groups, self._detector.ratio(fit)
            bound, grain = covariances(refined.ahead, groups, level), max(grain, graininess(fit, level, ratio))
            settled = refined.at_rest or steps > 3
            limits = Limits(ratio, self._dynamic_range * strongest, grain)
            pruned = without_doubtful(fit, groups, level, bound, limits, settled)
            if pruned is not fit:
                fit, groups, level = pruned, [], interference(pruned)
            elif settled:
                return refined, level, bound
            steps = 12

    def _least_energy(self) -> float:
        """The weakest path worth looking for."""
        energy, most = np.sort(self._fit.waves.energy)[::-1], self._max_paths
        least = self._dynamic_range * energy.max(initial=0)
        return float(max(least, 0.02 * energy[most - 1]) if most and len(energy) >= most else least)


def _assessed(fit: Fit) -> tuple[list[Group], np.ndarray, np.ndarray]:
    """The normal equations, and each path's level and bound."""
    groups, level = linearise(fit, coupled_groups(fit)), interference(fit)
    return groups, level, covariances(fit, groups, level)
