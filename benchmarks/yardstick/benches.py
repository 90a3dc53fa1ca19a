"""Known paths, measured on a bench that has errors. No project code."""

from dataclasses import dataclass

import numpy as np

from benchmarks.yardstick.channels import white
from benchmarks.yardstick.scenes import C, Scene, unit, ura


@dataclass(frozen=True)
class Bench:
    stage_mm: float = 0.0  # RMS along each axis
    phase_noise_deg: float = 0.0  # RMS, new at each position
    straight_drift_deg: float = 0.0  # from the first position to the last
    curved_drift_deg: float = 0.0  # rises this far and returns
    ripple_db: float = 0.0  # peak to peak
    ripple_cycles: float = 3.0
    slope_db: float = 0.0  # from the lowest frequency to the highest
    travel_mm: float = 0.0  # of the phase centre along z, peak to peak over the band
    travel_cycles: float = 0.0  # 0 for a straight line
    gain_noise_db: float = 0.0  # RMS, new at each position


TYPICAL = Bench(stage_mm=0.2, phase_noise_deg=3, curved_drift_deg=30, ripple_db=2, travel_mm=0.3)


def imperfect(
    seed: int,
    bench: Bench = TYPICAL,
    paths: int = 8,
    snr_db: float = 35,
    side: int = 10,
    band: tuple[float, float] = (26e9, 30e9),
    points: int = 401,
) -> Scene:
    """Paths at even steps over 25 dB, above a horizontal array of half-wavelength steps that is scanned in an S."""
    rng = np.random.default_rng([seed, 4])
    freq, pos = np.linspace(*band, points), ura(side, 0.48 * C / band[1])
    pos = np.concatenate([row[:: (-1) ** index] for index, row in enumerate(pos.reshape(side, side, 3))])
    delay = np.sort(rng.uniform(0.1, 0.6, paths)) / (freq[1] - freq[0])
    gain = 1e-3 * 10 ** (np.linspace(0, -25, paths) / 20) * np.exp(2j * np.pi * rng.random(paths))
    direction = unit(rng.uniform(-np.pi, np.pi, paths), np.radians(rng.uniform(15, 75, paths)))

    across, time = np.linspace(-0.5, 0.5, points), np.linspace(0, 1, len(pos))
    reached = pos + 1e-3 * bench.stage_mm * rng.standard_normal(pos.shape)
    travel = np.cos(2 * np.pi * bench.travel_cycles * across) if bench.travel_cycles else across
    travel_m = 1e-3 * bench.travel_mm * (travel - travel.mean()) / np.ptp(travel)
    ctf = np.zeros((len(pos), points), complex)
    for path_delay, path_gain, towards in zip(delay, gain, direction, strict=True):
        nearer_m = (reached @ towards)[:, None] + travel_m * towards[2]
        ctf += path_gain * np.exp(-2j * np.pi * freq * (path_delay - nearer_m / C))

    phase_deg = bench.phase_noise_deg * rng.standard_normal(len(pos))
    phase_deg += bench.straight_drift_deg * time + bench.curved_drift_deg * np.sin(np.pi * time)
    ripple = np.sin(2 * np.pi * (bench.ripple_cycles * across + rng.random())) / 2
    level_db = bench.ripple_db * ripple + bench.slope_db * across
    level_db = level_db + bench.gain_noise_db * rng.standard_normal((len(pos), 1))
    ctf *= 10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg))[:, None]
    noise_var = 1e-6 * 10 ** (-snr_db / 10)
    return Scene(freq, pos, ctf + white(rng, ctf.shape, noise_var), delay, direction, gain, noise_var)
