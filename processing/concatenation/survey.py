"""What the bands tell one by one, whatever their phases: the noise, disturbed bands and a coarse delay profile."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.concatenation.bands import Bands

_MAX_APERTURE = 32  # tones
_CELLS_PER_RESOLUTION = 16
_NOISE_FLOOR = 1e-8  # of the signal power: keeps the covariances of noiseless input invertible in double precision
_DISTURBED = 3.0  # times the misfit of the median band


@dataclass(frozen=True, eq=False)
class Survey:
    """`bands` scaled to unit noise on each element, and what is known of them.

    `weight` (band,) is 1, or less by the factor by which a band is noisier than the rest.
    `power` (cell,) is the channel's power over the noise at `delay_s` (cell,), across one period of the tones.
    """

    bands: Bands
    weight: np.ndarray
    delay_s: np.ndarray
    power: np.ndarray

    def covariance(self, frequency_hz: np.ndarray) -> np.ndarray:
        """Covariance (frequency, frequency) of channel plus noise on one element."""
        return _covariance(_steering(frequency_hz, self.delay_s), self.power)


def survey(bands: Bands) -> Survey:
    """Look at the bands one by one."""
    ctf = bands.ctf[bands.ctf.any(axis=(1, 2))]
    ctf = ctf / np.abs(ctf).max()
    ctf = ctf / np.sqrt(np.mean(np.abs(ctf) ** 2))
    aperture = _aperture(*ctf.shape)
    snapshots = sliding_window_view(ctf, aperture, axis=2)[:, :, :: max(1, aperture // 8)]
    weight = _band_weights(snapshots)
    scale = 1 / np.sqrt(_element_noise(snapshots, weight))
    sample = _sample_covariance(snapshots * scale[:, None, None, None], weight)
    delay_s, power = _delay_profile(sample, bands.spacing_hz)
    return Survey(Bands(ctf * scale[:, None, None], bands.center_hz, bands.tone_hz), weight, delay_s, power)


def _aperture(elements: int, bands: int, tones: int) -> int:
    """The longest run of tones of which there are enough for a covariance."""
    for length in range(min(tones, _MAX_APERTURE), 2, -1):
        if elements * bands * (1 + (tones - length) // max(1, length // 8)) >= 4 * length:
            return length
    return 2


def _steering(frequency_hz: np.ndarray, delay_s: np.ndarray) -> np.ndarray:
    return np.exp(-2j * np.pi * np.outer(frequency_hz, delay_s))


def _covariance(steering: np.ndarray, power: np.ndarray) -> np.ndarray:
    return (steering * power) @ steering.conj().T + np.eye(len(steering))


def _sample_covariance(snapshots: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Forward-backward average over snapshots (element, band, shift, tone)."""
    rows = (snapshots * np.sqrt(weight)[:, None, None]).reshape(-1, snapshots.shape[-1])
    forward = rows.T @ rows.conj() / len(rows)
    return (forward + forward[::-1, ::-1].conj()) / 2


def _band_weights(snapshots: np.ndarray) -> np.ndarray:
    """Weigh down bands that the covariance of the others does not explain, until none of them shapes it."""
    weight = np.ones(snapshots.shape[1])
    for _ in range(20):
        values, vectors = np.linalg.eigh(_sample_covariance(snapshots, weight))
        white = snapshots @ (vectors.conj() / np.sqrt(np.maximum(values, _NOISE_FLOOR)))
        misfit = np.maximum(np.mean(np.abs(white) ** 2, axis=(0, 2, 3)), 1.0)
        misfit /= np.median(misfit)
        previous, weight = weight, np.where(misfit > _DISTURBED, 1 / misfit, 1.0)
        if np.allclose(weight, previous, rtol=0.2, atol=0):
            break
    return weight


def _element_noise(snapshots: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Noise power (element,) in the eigenvectors whose eigenvalues spread no more than those of noise would."""
    values, vectors = np.linalg.eigh(_sample_covariance(snapshots, weight))
    ratio = min(np.sqrt(len(values) / (2 * snapshots[..., 0].size)), 0.5)
    marchenko_pastur = ((1 + ratio) / (1 - ratio)) ** 2
    quiet = vectors[:, values <= 1.5 * marchenko_pastur * max(values[0], _NOISE_FLOOR)]
    noise = np.mean(np.abs(snapshots @ quiet.conj()) ** 2 * weight[:, None, None], axis=(1, 2, 3))
    return np.maximum(noise, _NOISE_FLOOR)


def _delay_profile(sample: np.ndarray, spacing_hz: float) -> tuple[np.ndarray, np.ndarray]:
    """Delays and powers whose covariance matches `sample`, by the fixed point of its Gaussian likelihood."""
    cells = _CELLS_PER_RESOLUTION * len(sample)
    delay_s = (np.arange(cells) / cells - 0.25) / spacing_hz
    steering = _steering(np.arange(len(sample)) * spacing_hz, delay_s)
    power = np.full(cells, sample[0, 0].real / cells)
    for _ in range(30):
        filters = np.linalg.solve(_covariance(steering, power), steering)
        seen = np.maximum(np.sum(filters.conj() * (sample @ filters), axis=0).real, 0.0)
        power = power * seen / np.sum(steering.conj() * filters, axis=0).real
    # The fit ends in a few spikes, which would claim to know the channel far beyond a band's edge.
    for _ in range(2):
        power = (np.roll(power, 1) + 2 * power + np.roll(power, -1)) / 4
    return delay_s, power
