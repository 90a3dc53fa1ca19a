"""The bench's errors over the band: a gain that all paths share, and a phase centre that moves with frequency.

Each witness's spectrum is split into modes, and a mode is corrected where the witnesses agree on it. The strongest
path is enough for the smooth modes, unless another denies it. Ripple needs two, since beside one it is an echo.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from processing.sage.bench.witnesses import Witnesses
from processing.sage.model.fit import PRECISION, BandGain, Fit
from processing.statistics.levels import SURELY, quantile

_SURE = quantile(1, SURELY)  # energy over variance


def with_band_errors(fit: Fit, witnesses: Witnesses, tolerance: float) -> Fit:
    """The fit with a better gain over the band; the same fit if less energy than `tolerance` is at stake."""
    band, grid, before = fit.measurement.band, fit.measurement.grid, fit.gain
    size, spectra = np.abs(fit.spectrum), _spectra(fit, witnesses)
    logarithm = np.log(band.frequency_hz / band.center_hz)
    smooth = np.column_stack([np.ones(band.points), logarithm, *(grid.across**n for n in (2, 3, 4, 1))])
    smooth = smooth[:, : max(2, band.points // 4)]
    modes, triangle = np.linalg.qr(size[:, None] * smooth / np.sqrt(band.points))
    seen = spectra @ modes
    # A gain that is still wrong gives the path side lobes, which pass for a floor. The next modes are free of them.
    beyond = np.abs(fft.dct(spectra - seen @ modes.T, norm="ortho")[:, len(modes.T) :][:, :12]) ** 2
    common, seconded = _shared(seen, np.minimum(witnesses.variance, 3 * beyond.mean(1) + PRECISION)[:, None])
    common *= seconded | (witnesses.index[0] == fit.waves.energy.argmax())
    change = smooth @ np.linalg.lstsq(triangle, common, rcond=1e-12)[0]

    # A ripple's echoes meet the diffuse power of other delays.
    later = np.outer([1, -1], np.arange(band.points) / 2)
    around = fit.floor.at(witnesses.waves.delay[:, None, None] + later).mean(1) / witnesses.waves.energy[:, None]
    variance = np.maximum(around, witnesses.variance[:, None])
    ripples = fft.dct(spectra - modes @ common, norm="ortho")
    shared, seconded = _shared(ripples, variance)
    shared *= ndimage.maximum_filter1d(seconded, 5)  # one echo takes several modes, or it would gain a mirror image
    turns = _turns(ripples - shared, variance, witnesses.waves.direction) if len(seen) > 2 else np.zeros((4, len(size)))
    if not (common.any() or shared.any() or turns.any()):
        return fit
    unweighted = np.sqrt(band.points) * size / np.maximum(size**2, 0.1)
    change += fft.idct(shared + 1j * turns[0], norm="ortho") * unweighted
    changes = np.vstack([change, 1j * fft.idct(turns[1:], norm="ortho") * unweighted])
    # A constant and a straight phase are each path's own gain and delay.
    weight, tilt = size**2 / band.points, grid.across - size**2 @ grid.across / band.points
    changes -= (changes @ weight)[:, None] + 1j * np.outer(changes.imag @ (weight * tilt), tilt) / (weight @ tilt**2)
    if fit.waves.energy.sum() * (np.abs(changes) ** 2 @ weight).sum() < tolerance:
        return fit
    changes /= max(1.0, np.abs(changes[0]).max())

    axes, sizes, travels = np.linalg.svd(np.outer(before.axis, before.travel) + changes[1:].imag, full_matrices=False)
    better = _with_gain(fit, BandGain(before.log + changes[0], sizes[0] * travels[0], axes[:, 0]))
    return better if better.cost < fit.cost - tolerance else fit


def usual_gains(fit: Fit) -> list[Fit]:
    """The fit with the gain of a flat channel, and with that of free space between antennas of constant gain."""
    weight, band = np.abs(fit.spectrum) ** 2, fit.measurement.band
    gains = [BandGain.ideal(band, exponent) for exponent in (0.0, -1.0)]
    logs = [gain.log + np.average((fit.gain.log - gain.log).real, weights=weight) for gain in gains]
    return [_with_gain(fit, replace(gain, log=log)) for gain, log in zip(gains, logs, strict=True)]


def _with_gain(fit: Fit, gain: BandGain) -> Fit:
    return replace(fit, gain=gain, waves=replace(fit.waves, amplitude=fit.waves.amplitude * gain.rms / fit.gain.rms))


def _spectra(fit: Fit, witnesses: Witnesses) -> np.ndarray:
    """The residual (witness, point) in each witness's beam, over its amplitude and without its phase."""
    grid, waves = fit.measurement.grid, witnesses.waves
    spectra = np.empty((len(waves), grid.points), complex)
    sub_bands = min(grid.points, 1 + int(4 * fit.aperture.radius_m * fit.measurement.cells_per_m))
    for part in np.array_split(np.arange(grid.points), sub_bands):
        columns = slice(part[0], part[-1] + 1)
        spectra[:, columns] = (
            fit.weight_at(witnesses.response, grid.across[part].mean()).conj() @ fit.residual[:, columns]
        )
    travel = np.outer(waves.direction @ fit.gain.axis, fit.gain.travel)
    phase = 2 * np.pi * np.outer(waves.delay, grid.across) - fit.gain.log.imag - travel
    return spectra * np.exp(1j * phase) / waves.amplitude[:, None]


def _shared(seen: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the witnesses agree on in each mode (witness, mode), or 0; and whether a second one shows it too."""
    precision = np.broadcast_to(1 / variance, seen.shape).copy()
    found, seconded, undecided = np.zeros(seen.shape[1], complex), *np.zeros((2, seen.shape[1]), bool)
    undecided[:] = True
    for outvoted in range(2):  # the loudest witness may have a neighbour of its own
        total = precision.sum(0) + 1e-30
        mean = (precision * seen).sum(0) / total
        precision[(precision * np.abs(seen)).argmax(0), np.arange(len(mean))] = 0
        rest = precision.sum(0) + 1e-30
        others = (precision * seen).sum(0) / rest
        denied = np.abs(mean - others) ** 2 > np.maximum(_SURE / 2 / rest, np.abs(mean) ** 2 / 4)
        backed = ~denied & (np.abs(others) ** 2 * rest > _SURE / 2)
        take = undecided & ~denied & (np.abs(mean) ** 2 * total > _SURE) & (backed | (not outvoted))
        found[take], seconded[take] = mean[take], backed[take]
        undecided &= denied
    return found, seconded


def _turns(seen: np.ndarray, variance: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """The phase (4, mode) that is constant and that goes with x, y and z of the direction, where several show one.

    An echo would change the magnitude as much as the phase, in this mode or the next.
    """
    precision = 1 / np.maximum(variance / 2, ndimage.maximum_filter1d(seen.real**2, 3))
    evidence = precision * seen.imag**2
    turns = np.zeros((4, seen.shape[1]))
    live = np.flatnonzero(np.sort(evidence, axis=0)[-2] > SURELY**2)
    loading = np.column_stack([np.ones(len(direction)), direction])
    phase, pulls = seen.imag.T[live], precision.T[live, :, None] * loading
    size = evidence.sum(0)[live] / precision.sum(0)[live]
    normal = pulls.transpose(0, 2, 1) @ loading + np.eye(4) / (10 * size[:, None, None])
    best = np.linalg.solve(normal, np.einsum("kpi,kp->ki", pulls, phase)[..., None])[..., 0]
    left = (precision.T[live] * (phase - best @ loading.T) ** 2).sum(1)
    turns[:, live] = best.T * (left < evidence.sum(0)[live] / 4)
    return turns
