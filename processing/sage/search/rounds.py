"""The whole fit: add paths in rounds, fit the bench's errors after each, and keep the paths that pay their price."""

from dataclasses import replace
from functools import partial

import numpy as np

from processing.sage.bench.band_errors import usual_gains, with_band_errors
from processing.sage.bench.row_errors import with_row_errors
from processing.sage.bench.witnesses import Witnesses
from processing.sage.model.fit import Fit, Waves
from processing.sage.search.rule import Assessed, price
from processing.sage.solver.detect import Detector
from processing.sage.solver.phase_center import with_best_phase_center
from processing.sage.solver.refine import refine
from processing.sage.solver.split import with_new_waves

_MOST_PATHS = 1000
_MOST_ROUNDS = 40
_DEEPER = 0.5  # paths just under the dynamic range are fitted too, so that they do not disturb those just above


class Search:
    """`dynamic_range` is a power ratio below 1, and `onset` the delay of the first arrival in cells, or NaN."""

    def __init__(self, fit: Fit, dynamic_range: float, max_paths: int | None, find_phase_center: bool, onset: float):
        self._dynamic_range, self._max_paths, self._onset = dynamic_range, max_paths, onset
        self._find_phase_center = find_phase_center
        self._detector = Detector(fit.measurement, fit.aperture)
        self._ideal = False  # whether the bench's errors are left out
        self.cleared = False  # so many paths, here or next door, have shown none that only the last fit looks again
        self.complete = True  # False when the search stopped with paths still to find

    def run(self, fit: Fit) -> Assessed:
        """Close paths are much the same signal as one that the bench distorts, so where in doubt, try both readings."""
        best = self._grown(fit, _MOST_ROUNDS)
        fit, complete, self._ideal = best.fit, self.complete, True
        starts = sorted(usual_gains(fit), key=lambda each: np.var(each.gain.log - fit.gain.log))
        size = np.var(starts[0].gain.log - fit.gain.log) + np.var(fit.gain.travel)
        if not len(fit.waves) or size + (fit.aperture.errors is not None) < 1e-20:
            return best
        strongest = fit.waves.energy.argmax()
        toll = price(fit) * max(fit.level[strongest], best.distortion[strongest])
        allowed, most = fit.cost + toll, len(fit.waves)
        if size > 1e-20 and most > 3 and starts[0].cost < allowed:
            return self._settled(starts[0], None)
        if _unopposed(fit, size):
            starts, most = [replace(each, aperture=replace(fit.aperture, errors=None)) for each in starts], _MOST_PATHS
            allowed += (fit.aperture.errors is not None) * len(fit.aperture) * fit.level[strongest]
        elif size < 1e-20 or fit.cost < min(starts[0].cost / 2, 1.5 * fit.floor.noise * fit.residual.size):
            return best
        else:
            starts = starts[:1]
        rivals = [self._grown(each, 4) for each in starts]
        rival = min(rivals, key=lambda each: each.fit.cost + toll * (len(each.fit.waves) + each.fit.gain.log.std()))
        self.complete = complete
        return rival if rival.fit.cost < allowed and len(rival.fit.waves) <= most else best

    def _grown(self, fit: Fit, rounds: int) -> Assessed:
        state, most = self._settled(fit, 0.0, not self.cleared), min(_MOST_PATHS, max(1, fit.residual.size // 6))
        tried, tried_din, patience, fruitful = Waves.none(), np.zeros(0), 2, True
        self.complete = False
        for _ in range(rounds):
            fit = state.fit
            for new, level in self._detector.find(fit, partial(self._bar, fit, share=_on_trial(fit))):
                shadow = np.zeros(len(new)) if self.cleared else state.shadow(new)
                # A place is tried again once its surroundings, or the whole residual, have become quieter.
                din, again = np.maximum(level, shadow) * fit.cost, np.hypot(*fit.cells_apart(new, tried)) < 0.5
                fresh = ~(again & (2 * din[:, None] > tried_din)).any(1)
                fresh &= new.energy > np.maximum(shadow / 2, _DEEPER * self._dynamic_range * new.energy.max(initial=0))
                margin = fresh * new.energy / self._bar(fit, new.delay, level, 1.0)
                if margin.max(initial=0) > 1:
                    break
            if not (len(fit.waves) or len(tried) or fresh.any()):
                # Among few samples, a path's own side lobes make the floor. So the highest peak is always tried.
                new, level = next(self._detector.find(fit, lambda _, level: level))
                fresh, margin, din = np.arange(len(new)) == 0, np.zeros(len(new)), level * fit.cost
            # Rounds of narrow margins or few survivors would only go on picking single rays out of a diffuse tail.
            patience = 2 if margin.max(initial=0) > 2 and fruitful else patience - 1
            if not fresh.any() or patience < 0:
                self.complete = True
                break
            # What may be the bench's doing waits until other paths are there to bear witness.
            sure = (margin > 1) & ~(_like_bench_errors(fit, new) & (len(fit.waves) < 5))
            take = np.flatnonzero(sure if sure.any() else fresh)[: most - len(fit.waves)]
            if not len(take):
                break
            grown, added = with_new_waves(fit, new[take])
            tried, tried_din = tried + new[take[added]], np.r_[tried_din, din[take[added]]]
            # Clear paths on a sound bench need no judging before the end.
            judge = not (self.cleared and np.median(margin[take]) > 2)
            state = self._settled(grown, 1e-4 * new.energy[take].max(), judge)
            fruitful = len(state.fit.waves) - len(fit.waves) >= len(take) // 4
        return self._settled(state.fit, None)

    def _settled(self, fit: Fit, slack: float | None, judge: bool = True) -> Assessed:
        """Fit the paths and the bench in turn, and drop the paths that are not worth their price.

        `slack` is the energy that a path may still lack. With None the fit is taken to the end.
        """
        updates = 16
        while True:
            level, strongest = fit.floor.at(fit.waves.delay), fit.waves.energy.max(initial=0)
            tolerance = np.maximum(0.1 * level, 1e-9 * strongest)
            if slack is not None:
                tolerance = np.maximum(3 * level, max(slack, 0.1 * self._least_energy(fit)))
            if self._find_phase_center and len(fit.waves):
                fit = self._with_phase_center(fit, level, tolerance)
            fit, groups = refine(fit, level, tolerance)
            if len(fit.waves) and updates and not self._ideal and (slack is None or not self.cleared):
                witnesses = Witnesses.of(fit)
                least = 1e-7 * strongest if slack is None else min(10 * slack, 0.003 * fit.cost)
                least = max(least, 10 * fit.floor.noise, 0.0 if slack is None else self._least_energy(fit) / 2)
                better = with_row_errors(with_band_errors(fit, witnesses, least), witnesses, least)
                self.cleared = len(fit.waves) > 20 and fit.aperture.errors is None and not fit.gain.log.any()
                if better is not fit:
                    self.cleared = False
                    fit, updates = better, updates - 1
                    continue
            state, waves = Assessed(fit, groups), fit.waves
            if not judge:
                return state
            needed = self._price(fit, waves.delay, fit.level, 1 if slack is None else _on_trial(fit), waves.energy)
            failing = waves.energy < needed
            # Close paths share their power out less surely than they show it, above all while some are missing.
            least = fit.level if slack is not None else np.maximum(4 * fit.level, needed / np.sqrt(fit.floor.looks))
            least = np.maximum(np.minimum(least, needed), price(fit) * np.maximum(fit.floor.noise, state.shadow(waves)))
            failing |= state.certain_energy < least
            if not failing.any():
                return state
            fit = state.without(failing)

    def _price(
        self, fit: Fit, delay: np.ndarray, level: np.ndarray, share: float, energy: np.ndarray | None = None
    ) -> np.ndarray:
        """The energy (path,) that paths need. That of the first arrival is less, as its delay was not searched for."""
        full, noise, grid = price(fit), fit.floor.noise, fit.measurement.grid
        first = np.abs(grid.wrap(delay - self._onset + 0.3)) < 1
        if energy is not None:
            first &= energy == energy[first].max(initial=0)
        elif (np.abs(grid.wrap(fit.waves.delay - self._onset + 0.3)) < 1).any():
            first[:] = False
        lower = 2 * np.log(min(fit.aperture.beams, len(fit.aperture))) + 0.5
        diffuse = share * (full if share < 1 else price(fit, max(fit.floor.looks / 2, 24)))
        return full * noise + np.where(first, min(lower, diffuse), diffuse) * (level - noise)

    def _bar(self, fit: Fit, delay: np.ndarray, level: np.ndarray, share: float) -> np.ndarray:
        return np.maximum(self._price(fit, delay, level, share), self._least_energy(fit))

    def _least_energy(self, fit: Fit) -> float:
        """The weakest path worth looking for."""
        energy, most = np.sort(fit.waves.energy)[::-1], self._max_paths
        least = self._dynamic_range * energy.max(initial=0)
        return _DEEPER * float(max(least, 0.02 * energy[most - 1]) if most and len(energy) >= most else least)

    def _with_phase_center(self, fit: Fit, level: np.ndarray, tolerance: np.ndarray) -> Fit:
        for _ in range(3):
            before, fit = fit.aperture, with_best_phase_center(fit)
            if abs(fit.aperture.phase_center_m - before.phase_center_m) * before.wavenumber < 0.1:
                break
            fit, _ = refine(fit, level, tolerance)
        if abs(fit.aperture.phase_center_m - self._detector.phase_center_m) * before.wavenumber > 5:
            self._detector = Detector(fit.measurement, fit.aperture)
        return fit


def _on_trial(fit: Fit) -> float:
    """The share of the price that is asked over diffuse power until the end, since paths not yet found pass for it.

    Each of five equal paths at one delay stands a quarter of the looks above the others.
    """
    return float(np.clip(fit.floor.looks / 4 / price(fit), 0.35, 1))


def _like_bench_errors(fit: Fit, new: Waves) -> np.ndarray:
    """The waves (path,) that share the delay or the direction of a much stronger one, as echoes of the bench do."""
    others = fit.waves + new
    delay, angle = fit.cells_apart(new, others)
    return (
        ((delay < 0.5) | (angle < 0.5) | (np.hypot(delay, angle) < 2)) & (others.energy > 10 * new.energy[:, None])
    ).any(1)


def _unopposed(fit: Fit, gain_variance: float) -> bool:
    """Whether too few paths could show the fitted errors to outvote the clearest."""
    size = gain_variance + (0.0 if fit.aperture.errors is None else 4 * np.mean(fit.aperture.errors**2))
    witnesses = Witnesses.of(fit)
    others = witnesses.variance[~_like_bench_errors(fit, witnesses.waves)][2:]
    return bool(size * (1 / others).sum() < price(fit))
