"""Synthetic channels with known paths, written without any of the project's code."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

C = 299_792_458.0


def unit(az: np.ndarray, zen: np.ndarray) -> np.ndarray:
    """Unit vectors (..., 3) for angles in radians."""
    return np.stack([np.cos(az) * np.sin(zen), np.sin(az) * np.sin(zen), np.cos(zen)], -1)


def ura(n: int, step: float) -> np.ndarray:
    """Positions (n * n, 3) of a horizontal square array around the origin, in metres."""
    x = (np.arange(n) - (n - 1) / 2) * step
    return np.array([(a, b, 0.0) for b in x for a in x])


@dataclass
class Scene:
    """A measurement and its true paths, in SI units. Gains hold their phase at 0 Hz."""

    freq: np.ndarray
    pos: np.ndarray
    ctf: np.ndarray
    delay: np.ndarray
    direction: np.ndarray
    gain: np.ndarray
    noise_var: float
    distance: np.ndarray | None = None

    def save(self, path: Path | str) -> None:
        np.savez(path, ctf=self.ctf, frequency_hz=self.freq, position_m=self.pos)


def synthesize(
    freq: np.ndarray,
    pos: np.ndarray,
    delay: np.ndarray,
    direction: np.ndarray,
    gain: np.ndarray,
    distance: np.ndarray | None = None,
) -> np.ndarray:
    """The exact CTF (position, frequency) of plane waves, or of point sources at the given distances."""
    t, g = arrivals(pos, delay, direction, distance)
    return sum_tones(freq, t, gain * g)


def arrivals(
    pos: np.ndarray, delay: np.ndarray, direction: np.ndarray, distance: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Delay and spreading factor (position, path)."""
    if distance is None:
        return delay - pos @ direction.T / C, np.ones((len(pos), len(delay)))
    d = np.linalg.norm(distance[:, None] * direction - pos[:, None], axis=-1)
    return delay + (d - distance) / C, distance / d


def sum_tones(freq: np.ndarray, t: np.ndarray, g: np.ndarray) -> np.ndarray:
    """The sum over paths of g * exp(-2j pi f t), for t and g (position, path) and evenly spaced f."""
    side = int(np.ceil(np.sqrt(len(freq))))
    coarse, fine = freq[::side], freq[:side] - freq[0]  # every frequency is one coarse plus one fine
    ctf = np.empty((len(t), len(freq)), complex)
    for m in range(len(t)):
        block = (g[m] * np.exp(-2j * np.pi * np.outer(coarse, t[m]))) @ np.exp(-2j * np.pi * np.outer(t[m], fine))
        ctf[m] = block.ravel()[: len(freq)]
    return ctf


def office(
    seed: int,
    n: int = 10,
    step: float = 0.012,
    band: tuple[float, float] = (10e9, 12e9),
    points: int = 401,
    paths: int = 100,
    snr_db: float = 20,
    spherical: bool = False,
) -> Scene:
    """Paths over 10-80 ns, 0.4 dB/ns decay, above a horizontal array; SNR is per sample, of the strongest."""
    rng = np.random.default_rng(seed)
    freq, pos = np.linspace(*band, points), ura(n, step)
    delay = np.sort(rng.uniform(11e-9, 80e-9, paths))
    delay[0] = 10.3e-9
    level = -6 - 0.4e9 * (delay - delay[0]) + rng.uniform(-4, 4, paths)
    level[0] = 0
    gain = 1e-3 * 10 ** (level / 20) * np.exp(2j * np.pi * rng.random(paths))
    direction = unit(rng.uniform(-np.pi, np.pi, paths), np.radians(rng.uniform(15, 80, paths)))
    distance = np.minimum(delay * C, rng.uniform(1.5, 8, paths)) if spherical else None
    ctf = synthesize(freq, pos, delay, direction, gain, distance)
    noise_var = 1e-6 * 10 ** (-snr_db / 10)
    ctf += np.sqrt(noise_var / 2) * (rng.standard_normal(ctf.shape) + 1j * rng.standard_normal(ctf.shape))
    return Scene(freq, pos, ctf, delay, direction, gain, noise_var, distance)


def score(scene: Scene, delay: np.ndarray, direction: np.ndarray, gain: np.ndarray) -> dict[str, float]:
    """Pair estimates with true paths within a quarter resolution cell and 3 dB."""
    bandwidth = np.ptp(scene.freq)
    beam = C / scene.freq.mean() / np.ptp(scene.pos[:, 0])
    dt = scene.delay[:, None] - delay[None]
    du = scene.direction[:, None, :2] - direction[None, :, :2]
    cells = np.hypot(dt * bandwidth, np.linalg.norm(du, axis=-1) / beam)
    level = np.abs(20 * np.log10(np.abs(scene.gain[:, None] / gain[None])))
    cost = np.where((cells < 0.25) & (level < 3), cells, 1e3)
    i, j = linear_sum_assignment(cost)
    i, j = i[cost[i, j] < 1e3], j[cost[i, j] < 1e3]
    snr = np.abs(scene.gain[i]) ** 2 * scene.ctf.size / scene.noise_var
    bound_t = 1 / np.sqrt(2 * snr) / (2 * np.pi * scene.freq.std())
    bound_u = C / np.sqrt(2 * snr) / (2 * np.pi * np.sqrt(np.mean(scene.freq**2)) * scene.pos[:, 0].std())

    def rms(error: np.ndarray) -> float:
        return float(np.sqrt(np.mean(error**2))) if len(i) else np.inf

    return {
        "found": len(i),
        "true": len(scene.delay),
        "false": len(delay) - len(i),
        "delay_over_bound": rms(dt[i, j] / bound_t),
        "angle_over_bound": rms(du[i, j] / bound_u[:, None]),
    }


def subbands(
    seed: int, snr_db: float, bands: int = 160, tones: int = 16, elements: int = 4
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rician channel of 20-60 rays within 80 ns on a half-wave line array, cut into bands of random phase.

    Returns frequency (band, tone), the measured CTF (element, band, tone) and the clean one.
    """
    rng = np.random.default_rng(seed)
    freq = 59.5e9 + 400e3 * np.arange(bands * tones)
    rays = rng.integers(20, 61)
    delay = np.r_[0, rng.uniform(0, 80e-9, rays)]
    gain = np.exp(-delay[1:] / 40e-9) * (rng.standard_normal(rays) + 1j * rng.standard_normal(rays))
    gain = np.r_[10 ** (rng.uniform(0, 40) / 20), gain / np.linalg.norm(gain)]
    steer = np.exp(-1j * np.pi * np.outer(np.arange(elements), np.sin(rng.uniform(-1.2, 1.2, rays + 1))))
    clean = (steer * gain / np.linalg.norm(gain)) @ np.exp(-2j * np.pi * np.outer(delay + 10e-9, freq))
    clean = clean.reshape(elements, bands, tones)
    noise = rng.standard_normal(clean.shape) + 1j * rng.standard_normal(clean.shape)
    offset = np.exp(2j * np.pi * rng.random(bands))[:, None]
    return freq.reshape(bands, tones), (clean + 10 ** (-snr_db / 20) / np.sqrt(2) * noise) * offset, clean


def stitch_error_deg(stitched: np.ndarray, clean: np.ndarray) -> float:
    """RMS over bands of the phase error left, less the one common phase that no method can know."""
    turn = (stitched.reshape(clean.shape) * clean.conj()).sum((0, 2))
    return float(np.degrees(np.sqrt(np.mean(np.angle(turn * turn.sum().conj()) ** 2))))
