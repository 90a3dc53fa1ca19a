"""Finding new paths in the residual: a coarse beamformer, then a climb to each peak."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from processing.sage.model.aperture import Aperture, Response
from processing.sage.model.delay import phasor
from processing.sage.model.fit import Fit, Measurement, Waves
from processing.statistics.levels import SURELY

# The energy that a path needs at some delays, in noise and diffuse power of these levels.
Bar = Callable[[np.ndarray, np.ndarray], np.ndarray]

_ROUND_RANGE = 0.01  # paths this much weaker than the strongest new one wait for the next round
_COARSE_SHARE = 0.45  # of its energy, the least that a path shows on the coarse grid
_MOST_CANDIDATES = 300
_MOST_WEIGHTS = 6_000_000  # directions x positions of the beamformer
_CHUNK = 300_000  # candidates x positions worked on at once


class Detector:
    """Searches a patch of the array by delay and sum, then widens it step by step."""

    def __init__(self, measurement: Measurement, aperture: Aperture) -> None:
        self.phase_center_m, self._stages = aperture.phase_center_m, _stages(measurement, aperture)
        patch = aperture.part(self._stages[0])
        self._directions = aperture.directions.grid(patch.resolution)
        self._nearest = _nearest(self._directions @ patch.resolution, 3**aperture.directions.rank)
        # One more curvature for each turn of phase that it can put on the patch's rim.
        step = 4 * np.pi / (aperture.wavenumber * np.ptp(patch.position_m, axis=0).max() ** 2 / 4 + 1e-12)
        curvatures = np.arange(0, aperture.max_curvature + 1e-9, step)[
            : max(1, _MOST_WEIGHTS // len(patch) // len(self._directions))
        ]
        self._curvature = curvatures.repeat(len(self._directions))
        self._directions = np.tile(self._directions, (len(curvatures), 1))

        beams, shifts, leads = [], [], []
        for part in np.array_split(np.arange(len(self._curvature)), -(-len(self._curvature) * len(patch) // _CHUNK)):
            response = replace(patch, errors=None).respond(self._directions[part], self._curvature[part])
            late, share = response.length_m * measurement.cells_per_m, np.abs(response.weight) ** 2
            leads.append(np.vecdot(share, late))
            shifts.append(
                np.trunc(1.4 * (late - leads[-1][:, None]) * (share > 0.1 * share.max(1, keepdims=True))).astype(
                    np.int16
                )
            )
            beams.append(response.weight.conj())
        self._lead, beam, shift = map(np.concatenate, (leads, beams, shifts))
        bins = np.rint(np.arange(shift.min(), shift.max() + 1) / 1.4 * measurement.grid.bins_per_cell).astype(int)
        self._shifts = bins + np.sign(bins)
        self._beams = np.hstack([beam * (shift == each) for each in range(shift.min(), shift.max() + 1)])

    def find(self, fit: Fit, bar: Bar) -> Iterator[tuple[Waves, np.ndarray]]:
        """The strongest paths that the residual holds, strongest first, and the level (path,) that each stands in;
        then, in case those were all diffuse, the weaker ones too.
        """
        for span in (_ROUND_RANGE, 0.0):
            peaks, cut_short = self._peaks(fit, bar, span)
            yield self._confirmed(fit, peaks, bar)
            if not cut_short:
                break

    def _confirmed(self, fit: Fit, found: Waves, bar: Bar) -> tuple[Waves, np.ndarray]:
        """The peaks that reach the bar on the whole array, and are no side lobes."""
        positions, bend = len(fit.aperture), len(self._stages) > 1 or bool(self._curvature.any())
        for rows in self._stages:
            whole = len(rows) == positions
            found = _climb(fit, fit.aperture if whole else fit.aperture.part(rows), rows, found, bend)
            share = 1 if whole else _COARSE_SHARE * len(rows) / positions
            found = found[found.energy > share * bar(found.delay, fit.floor.under(found.delay, found.energy))]
        if (normal := fit.aperture.thin_axis) is not None:
            mirrored = replace(found, direction=found.direction - 2 * np.outer(found.direction @ normal, normal))
            mirrored = _climb(fit, fit.aperture, np.arange(positions), mirrored, bend)
            better = mirrored.energy > found.energy
            found = found[~better] + mirrored[better]
        found = found[np.argsort(-found.energy)]
        found = found[~_side_lobes(fit, found, fit.aperture.respond(found.direction, found.curvature))]
        return found, fit.floor.under(found.delay, found.energy)

    def _beamformed(self, fit: Fit, bins: np.ndarray) -> np.ndarray:
        """The rows (bin, shift x position) that the beams (beam, shift x position) multiply."""
        rows, errors = self._stages[0], fit.aperture.errors
        taken = fit.floor.response[rows, (bins[:, None, None] + self._shifts[:, None]) % fit.measurement.grid.bins]
        return (taken if errors is None else taken * phasor(-errors[rows, 0])).reshape(len(bins), self._beams.shape[1])

    def _peaks(self, fit: Fit, bar: Bar, span: float) -> tuple[Waves, bool]:
        """Peaks on the coarse grid down to `span` times the highest, and whether `span` hid any."""
        floor, grid, patch = fit.floor, fit.measurement.grid, len(self._stages[0])
        needed = bar(np.arange(grid.bins) / grid.bins_per_cell, floor.local) * patch / len(fit.aperture)
        room = patch * ndimage.maximum_filter1d(floor.profile, 2 * np.abs(self._shifts).max() + 1, mode="wrap")
        room -= patch * floor.noise * max(0.0, 1 - SURELY / np.sqrt(len(fit.aperture)))
        bins = np.flatnonzero(room + floor.noise > _COARSE_SHARE * needed)
        bins = bins[np.argsort(-room[bins])]
        peaks, best, done = [(bins[:0], bins[:0], np.zeros(0))], 0.0, 0
        while len(batch := bins[done : done + (max(16, 2 * _CHUNK // len(self._beams)) if done else 16)]):
            done += len(batch)
            if not len(batch := batch[room[batch] > best * span]):
                break
            power = np.abs(self._beamformed(fit, batch) @ self._beams.T) ** 2
            highest = power.max(1)
            best = max(best, highest[highest > needed[batch]].max(initial=0))
            least = np.maximum(_COARSE_SHARE * needed[batch], np.maximum(0.1 * highest, best * span))
            row, beam = np.nonzero(power > least.astype(np.float32)[:, None])
            layer, direction = np.divmod(beam, len(self._nearest))
            around = power[row[:, None], (layer * len(self._nearest))[:, None] + self._nearest[direction]]
            top = power[row, beam] >= around.max(1)
            peaks.append((batch[row[top]], beam[top], power[row[top], beam[top]]))
        at, beam, height = map(np.concatenate, zip(*peaks, strict=True))
        order = np.argsort(-height / needed[at])[: 5 * _MOST_CANDIDATES]
        at, beam, height = (each[order[height[order] > best * span]] for each in (at, beam, height))
        left, right = (np.abs((self._beamformed(fit, at + side) * self._beams[beam]).sum(1)) for side in (-1, 1))
        top = np.sqrt(height)
        between = np.clip((right - left) / (2 * np.maximum(2 * top - left - right, 1e-6 * top)), -0.5, 0.5)
        delay = (at + between) / grid.bins_per_cell - self._lead[beam]
        found = Waves(delay, self._directions[beam], self._curvature[beam], top.astype(complex))
        return found[top * 1.0001 >= np.maximum(left, right)][
            :_MOST_CANDIDATES
        ], best * span > _COARSE_SHARE * needed.min()


def _stages(measurement: Measurement, aperture: Aperture) -> list[np.ndarray]:
    """Rows of ever wider patches. The first is about a delay cell in radius, and holds at least 32 positions."""
    position_m = aperture.position_m
    small = aperture.radius_m * measurement.cells_per_m < 1
    reach_m = np.linalg.norm(position_m - position_m[np.linalg.norm(position_m, axis=1).argmin()] * (not small), axis=1)
    rows = np.flatnonzero(reach_m <= max(1 / measurement.cells_per_m, np.sort(reach_m)[min(len(aperture), 32) - 1]))
    while len(rows) * len(aperture.directions.grid(aperture.part(rows).resolution)) > _MOST_WEIGHTS:
        nearer_m = np.linalg.norm(position_m - position_m[rows[reach_m[rows].argmin()]], axis=1)
        fewer = np.flatnonzero(nearer_m <= 0.85 * nearer_m[rows].max())
        if not 4 <= len(fewer) < len(rows):
            break
        rows, reach_m = fewer, nearer_m
    stages = [rows]
    while len(stages[-1]) < len(aperture):
        stages.append(np.flatnonzero(reach_m <= 1.8 * np.delete(reach_m, stages[-1]).min()))
    return stages


def _nearest(points: np.ndarray, count: int) -> np.ndarray:
    from scipy.spatial import KDTree

    return KDTree(points).query(points, list(range(1, min(count, len(points)) + 1)))[1]


def _climb(fit: Fit, aperture: Aperture, rows: np.ndarray, waves: Waves, bend: bool, steps: int = 2) -> Waves:
    """Move each wave on its own to the nearest peak of the wideband matched filter over the given positions."""
    if len(waves) * len(rows) > _CHUNK and len(waves) > 1:
        first, second = waves[: len(waves) // 2], waves[len(waves) // 2 :]
        return _climb(fit, aperture, rows, first, bend) + _climb(fit, aperture, rows, second, bend)
    if not len(waves):
        return waves
    measurement, rank = fit.measurement, aperture.directions.rank
    count = rank + (bend and fit.aperture.max_curvature > 0)
    for remaining in range(steps, -1, -1):
        response = aperture.respond(waves.direction, waves.curvature)
        value, slope = measurement.grid.read(fit.matched, fit.delays(waves, response), rows)
        amplitude = np.vecdot(response.weight, value).astype(complex) + 1e-20
        if not remaining:
            break
        share = np.abs(response.weight) ** 2
        length, level = (slopes[:, :count] for slopes in aperture.slopes(response))
        lead_m = np.vecdot(length, share[:, None])
        length = length - lead_m[..., None]
        change = level - np.vecdot(level, share[:, None])[..., None] - np.complex64(1j * aperture.wavenumber) * length
        change *= response.weight[:, None]
        pull = np.vecdot(change, value[:, None])
        pull += measurement.cells_per_m * np.vecdot(length, (response.weight.conj() * slope)[:, None])
        parts = change.view(np.float32)
        normal = (parts @ parts.transpose(0, 2, 1)).astype(float)
        # The constant keeps a step small along anything that these positions hardly see.
        damped = normal * (1 + 0.01 * np.eye(count)) + 0.1 * np.eye(count)
        step = np.zeros((len(waves), rank + 1))
        step[:, :count] = np.linalg.solve(damped, (pull / amplitude[:, None]).real[..., None])[..., 0]
        turn = np.sqrt(np.einsum("pi,pij,pj->p", step[:, :count], normal, step[:, :count]))
        step /= np.maximum(turn / 0.8, 1)[:, None]
        shift = np.clip((np.vecdot(response.weight, slope) / amplitude).real * 3 / np.pi**2, -0.4, 0.4)
        waves = Waves(
            waves.delay + shift - measurement.cells_per_m * np.vecdot(lead_m, step[:, :count]),
            aperture.directions.moved(waves.direction, step[:, :rank]),
            np.clip(waves.curvature + step[:, rank], 0, fit.aperture.max_curvature),
            amplitude,
        )
    return replace(waves, amplitude=amplitude)


def _side_lobes(fit: Fit, waves: Waves, response: Response) -> np.ndarray:
    """Of waves sorted strongest first, those (path,) that a stronger one could have cast."""
    band = fit.measurement.band
    delay, angle = fit.cells_apart(waves, waves)
    # Seen from another direction, a wave is smeared over the delays at which it crosses the array.
    smear = angle * band.points * band.step_hz / band.center_hz / 2
    in_delay = 1 / np.maximum(np.pi * (delay - smear), 1)
    # Grating lobes come in at the top of the band first.
    weights = np.array([response.weight, fit.weight_at(response, 0.5)])
    in_angle = np.abs(weights @ weights.conj().transpose(0, 2, 1)).max(0) + 0.2 / (1 + angle)
    size = np.abs(waves.amplitude)
    return size <= 1.5 * np.tril(in_delay * in_angle * size, -1).max(1, initial=0)
