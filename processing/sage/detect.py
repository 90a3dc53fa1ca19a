"""Finding new paths in the residual: a coarse beamformer, then a climb to each peak."""

from dataclasses import replace

import numpy as np

from processing.sage.aperture import Aperture, Response
from processing.sage.clutter import diffuse_level
from processing.sage.delay import phasor
from processing.sage.floor import detection_ratio
from processing.sage.model import Fit, Measurement, Waves

_ROUND_RANGE = 10**-2.0  # paths this much weaker than the strongest new one wait for the next round
_COARSE_SHARE = 0.4  # of its energy, the least that a path shows on the coarse grid
_OVER_DIFFUSE = 7.0  # low, since many paths in one direction look diffuse until most of them are found
_SIDE_LOBES = 0.01  # a pattern is seldom known further down than this
_PEAKS_PER_BIN = 12
_MOST_CANDIDATES = 300
_MOST_WEIGHTS = 6_000_000  # directions x positions of the beamformer
_CHUNK = 300_000  # candidates x positions worked on at once


class Detector:
    """Searches a patch of the array small enough for plane narrowband waves, then widens it step by step."""

    def __init__(self, measurement: Measurement, aperture: Aperture) -> None:
        position_m, self.phase_center_m = aperture.position_m, aperture.phase_center_m
        middle_m = position_m[np.linalg.norm(position_m, axis=1).argmin()]
        if aperture.radius_m * measurement.cells_per_m < 1:
            middle_m = np.zeros(3)
        reach_m = np.linalg.norm(position_m - middle_m, axis=1)
        ordered_m = np.sort(reach_m)
        radius_m = max(1 / measurement.cells_per_m, ordered_m[min(len(aperture), 32) - 1])
        while True:
            rows = np.flatnonzero(reach_m <= radius_m)
            self._patch = aperture if len(rows) == len(aperture) else aperture.part(rows)
            self._grid = aperture.directions.grid(self._patch.resolution)
            radius_m = 0.85 * reach_m[rows].max()
            if len(rows) * len(self._grid) <= _MOST_WEIGHTS or not 4 <= (reach_m <= radius_m).sum() < len(rows):
                break
            middle_m = position_m[rows[reach_m[rows].argmin()]]
            reach_m = np.linalg.norm(position_m - middle_m, axis=1)
        self._stages = [rows]
        while len(self._stages[-1]) < len(aperture):
            outside_m = np.delete(reach_m, self._stages[-1]).min()
            self._stages.append(np.flatnonzero(reach_m <= 1.8 * outside_m))

        beams, lead_m = [], []
        for part in np.array_split(self._grid, -(-len(self._grid) * len(rows) // _CHUNK)):
            response = self._patch.respond(part, np.zeros(len(part)))
            beams.append(response.weight.conj())
            lead_m.append(np.vecdot(np.abs(response.weight) ** 2, response.length_m))
        self._beams = np.concatenate(beams)
        self._lead = np.concatenate(lead_m) * measurement.cells_per_m
        rank = aperture.directions.rank
        widening = np.linalg.norm(aperture.resolution) / (np.linalg.norm(self._patch.resolution) + 1e-9)
        self.beam_cells = max(len(self._grid) * (widening / 2) ** rank, 1.0)

    def ratio(self, fit: Fit) -> float:
        """Energy over noise power at which a path is believed."""
        cells = self.beam_cells * fit.measurement.grid.points
        return detection_ratio(cells, fit.aperture.directions.rank + 1, fit.floor.noise_samples)

    def find(self, fit: Fit, least_energy: float) -> tuple[Waves, bool]:
        """The strongest paths that the residual holds, and whether any stands clear of the diffuse power."""
        ratio, positions, floor = self.ratio(fit), len(fit.aperture), fit.floor
        # Paths not yet found raise the local floor of a small array, so it counts for less until the end.
        local_ratio = min(ratio, max(np.log(positions) + 6, positions / 5))
        threshold = np.maximum(local_ratio * floor.local, max(ratio * floor.noise, least_energy))
        for span in (_ROUND_RANGE, 0.0):  # the highest peaks may all be diffuse
            peaks, needed, cut_short = self._peaks(fit, threshold, local_ratio, span)
            found, clear = self._confirmed(fit, peaks, needed)
            if len(found) or not cut_short:
                break
        return found, clear

    def _confirmed(self, fit: Fit, peaks: Waves, needed: np.ndarray) -> tuple[Waves, bool]:
        """The peaks that reach their energy (peak,) on the whole array, and are neither side lobes nor diffuse."""
        positions, response = len(fit.aperture), fit.measurement.grid.unpadded(fit.matched)
        patch = self._stages[0]
        if len(peaks) > _MOST_CANDIDATES:
            weight = self._patch.respond(peaks.direction, peaks.curvature).weight
            needed = np.maximum(needed, _OVER_DIFFUSE * diffuse_level(fit.floor, response[patch], weight, peaks.delay))
        keep = np.argsort(-peaks.energy / needed)[:_MOST_CANDIDATES]
        keep = keep[peaks.energy[keep] > needed[keep] * _COARSE_SHARE * len(patch) / positions]
        keep = keep[~like_side_lobes(fit, peaks[keep], fit.waves)]
        found, needed = peaks[keep], needed[keep]
        for rows in self._stages:
            if not len(found):
                return found, False
            whole = len(rows) == positions
            aperture = fit.aperture if whole else fit.aperture.part(rows)
            size = max(1, _CHUNK // len(rows))
            bend = len(self._stages) > 1
            parts = [_climb(fit, aperture, rows, found[at : at + size], bend) for at in range(0, len(found), size)]
            found = sum(parts[1:], parts[0])
            keep = found.energy > needed * (1 if whole else _COARSE_SHARE * len(rows) / positions)
            found, needed = found[keep], needed[keep]
        if not len(found):
            return found, False
        if (normal := fit.aperture.thin_axis) is not None:
            mirrored = replace(found, direction=found.direction - 2 * np.outer(found.direction @ normal, normal))
            mirrored = _climb(fit, fit.aperture, np.arange(positions), mirrored, len(self._stages) > 1)
            better = mirrored.energy > found.energy
            found = found[~better] + mirrored[better]
        found = found[np.argsort(-found.energy)]
        beams = fit.aperture.respond(found.direction, found.curvature)
        own = ~_side_lobes(fit, found, beams) & ~like_side_lobes(fit, found, fit.waves + found)
        found = found[own]
        over = found.energy / diffuse_level(fit.floor, response, beams.weight[own], found.delay)
        return found[over > _OVER_DIFFUSE], bool((over > self.ratio(fit)).any())

    def _peaks(
        self, fit: Fit, threshold: np.ndarray, local_ratio: float, span: float
    ) -> tuple[Waves, np.ndarray, bool]:
        """Peaks on the coarse grid down to `span` times the highest, the energy (peak,) that each must reach on the
        whole array, and whether `span` hid any.
        """
        rows, floor, grid = self._stages[0], fit.floor, fit.measurement.grid
        response = grid.unpadded(fit.matched)
        positions, share = len(response), _COARSE_SHARE * len(rows) / len(response)
        # No beam holds more than its bin does, beyond the noise that is certainly there.
        room = positions * floor.profile - floor.noise * max(positions - 4 * np.sqrt(positions), 0)
        bins = np.flatnonzero(room > _COARSE_SHARE * threshold)
        bins = bins[np.argsort(-room[bins])]
        peaks, best, done = [], 0.0, 0
        while done < len(bins) and room[bins[done]] * len(rows) / positions > best * span:
            batch = bins[done : done + (max(16, 2 * _CHUNK // len(self._grid)) if done else 16)]
            batch = batch[room[batch] * len(rows) / positions > best * span]
            done += len(batch)
            power = np.abs(response[rows[:, None], batch].T @ self._beams.T) ** 2
            needed = threshold[batch]
            if self.beam_cells >= 16 and positions >= 16:
                sample = power[:, :: max(1, len(self._grid) // 100)]
                middle = np.partition(sample, sample.shape[1] // 2, axis=1)[:, sample.shape[1] // 2]
                # What a patch sees of the side lobes does not grow with the array; noise is judged above.
                needed = np.maximum(needed, np.where(middle > floor.noise, local_ratio * middle / np.log(2), 0))
            bar = np.maximum(share * needed, 0.1 * power.max(1))
            live = np.arange(len(batch))
            for _ in range(_PEAKS_PER_BIN):
                beam = power.argmax(1)
                height = power[np.arange(len(live)), beam]
                best = max(best, height[height > needed[live] * len(rows) / positions].max(initial=0))
                above = height > np.maximum(bar[live], best * span)
                live, beam, height, power = live[above], beam[above], height[above], power[above]
                if not len(live):
                    break
                peaks.append((batch[live], beam, height, needed[live]))
                power *= self._patch.cells_apart(self._grid[beam], self._grid) > 1.05
        if not peaks:
            return Waves.none(), np.zeros(0), False
        at, beam, height, needed = map(np.concatenate, zip(*peaks, strict=True))
        earlier, later = (
            np.abs(np.einsum("mp,pm->p", response[rows[:, None], (at + side) % grid.bins], self._beams[beam])) ** 2
            for side in (-1, 1)
        )
        keep = np.flatnonzero((height * 1.0001 >= np.maximum(earlier, later)) & (height > best * span))
        keep = keep[np.argsort(-(height / needed)[keep])[: 5 * _MOST_CANDIDATES]]
        left, top, right = np.sqrt([earlier[keep], height[keep], later[keep]])
        between = np.clip((right - left) / (2 * np.maximum(2 * top - left - right, 1e-6 * top)), -0.5, 0.5)
        delay = (at[keep] + between) / grid.bins_per_cell - self._lead[beam[keep]]
        found = Waves(delay, self._grid[beam[keep]], np.zeros(len(keep)), top.astype(complex))
        return found, needed[keep], best * span > share * threshold.min()


def _climb(fit: Fit, aperture: Aperture, rows: np.ndarray, waves: Waves, bend: bool, steps: int = 2) -> Waves:
    """Move each wave on its own to the nearest peak of the wideband matched filter over the given positions."""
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
    higher = np.float32(fit.aperture.wavenumber * (1 - band.frequency_hz[-1] / band.center_hz))
    weights = np.array([response.weight, response.weight * phasor(higher * response.length_m)])
    in_angle = np.abs(weights @ weights.conj().transpose(0, 2, 1)).max(0) + 0.2 / (1 + angle)
    size = np.abs(waves.amplitude)
    return size <= 1.5 * np.tril(in_delay * in_angle * size, -1).max(1)


def like_side_lobes(fit: Fit, waves: Waves, others: Waves) -> np.ndarray:
    """The waves (path,) that an error in a turned antenna's pattern could have made out of one of the others."""
    if not fit.aperture.turns_on_the_spot:
        return np.zeros(len(waves), bool)
    # Pointing at one wave, the phase centre has swung away from the other.
    swing = fit.aperture.phase_center_m * fit.measurement.cells_per_m * (1 - waves.direction @ others.direction.T)
    together = np.abs(fit.measurement.grid.wrap(waves.delay[:, None] - others.delay - swing)) < 0.3
    return (together & (waves.energy[:, None] < _SIDE_LOBES * others.energy)).sum(1) > 0
