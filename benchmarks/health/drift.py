"""Scans with a known drift, whose visits to the reference position are noisy, blocked or too few."""

from dataclasses import dataclass

import numpy as np

from benchmarks.health.channels import CENTER_HZ, Bench, white
from processing.corrections.drift import measure_drift

TIMES = np.linspace(0, 1, 101)  # of the scan's sweeps
SHAPES = {
    "none": lambda time, rng: 0 * time,
    "straight": lambda time, rng: time,
    "warm-up": lambda time, rng: -np.expm1(-rng.uniform(1, 4) * time),
    "rise and return": lambda time, rng: np.sin(np.pi * rng.uniform(0.6, 1.2) * time),
    "random walk": lambda time, rng: np.cumsum(rng.standard_normal(len(time))) / np.sqrt(len(time)),
    "knocked cable": lambda time, rng: 1.0 * (time > rng.uniform(0.3, 0.7)),
    "fast cycle": lambda time, rng: np.sin(2 * np.pi * (rng.uniform(15, 30) * time + rng.random())),
}


@dataclass(frozen=True)
class Case:
    shape: str = "none"
    visits: tuple[int, ...] = (2, 3, 4, 5, 10, 26, 51)  # one is drawn
    snr_db: float = 30.0
    loss_db: tuple[float, float] | None = None  # of the direct path, at a run of up to half of the visits
    scatter_deg: float = 0.0  # of each visit
    phase_deg: float = 30.0
    gain_db: float = 0.5


def trial(case, seed):
    """The RMS error of the scan's sweeps over their amplitude, before and after the correction, and the drift found."""
    rng = np.random.default_rng(seed)
    bench, count = Bench(rng.choice([1e9, 4e9]), case.snr_db, points=201), rng.choice(case.visits)
    frequency_hz, visited = bench.frequency_hz, np.linspace(0, len(TIMES) - 1, count).round().astype(int)
    direct, rest = bench.channel(rng, rng.choice(["lone path", "room"]), np.zeros((1, 3)))
    per_share = case.gain_db * np.log(10) / 20 * rng.choice([-1, 1]) + 1j * np.radians(case.phase_deg) * (
        frequency_hz / CENTER_HZ
    )
    share = SHAPES[case.shape](TIMES, rng)
    drifted = np.exp(np.outer(share - share[0], per_share))
    body, first_clear = np.ones((count, len(frequency_hz)), complex), 0
    if case.loss_db:
        length = rng.integers(1, count // 2 + 1)
        start = rng.choice([0, count - length, rng.integers(count - length + 1)])
        first_clear = 0 if start else visited[length]
        detour_s = rng.choice([0, 30e-12, 1e-9]) * rng.random((length, 1))
        loss_db = rng.uniform(*case.loss_db, (rng.choice([1, length]), 1))
        body[start : start + length] = 10 ** (-loss_db / 20) * np.exp(-2j * np.pi * detour_s * frequency_hz)
    scatter = np.exp(1j * np.radians(case.scatter_deg) * white(rng, (count, 1)).real * np.sqrt(2))
    visits = bench.measured(rng, (direct * body + rest) * drifted[visited] * scatter)
    drift = measure_drift(visits[:, None], frequency_hz, 1000 * TIMES[visited], np.zeros(count))
    corrected = drifted.copy()
    drift.remove_from(corrected, frequency_hz, 1000 * TIMES, np.zeros(len(TIMES)))
    # No visit shows the drift before the first clear one.
    errors = (np.sqrt(np.mean(np.abs(each / drifted[first_clear] - 1) ** 2)) for each in (drifted, corrected))
    return *errors, drift


CASES = {
    "still": Case(),
    "still, 0 dB SNR": Case(snr_db=0),
    "still, visits scatter by 0.6 deg": Case(scatter_deg=0.6),
    "still, visits scatter by 3 deg": Case(scatter_deg=3),
    "still, blocked by 3 to 25 dB": Case(loss_db=(3, 25)),
    "still, blocked by 3 to 25 dB, 0 dB SNR": Case(loss_db=(3, 25), snr_db=0),
    "still, blocked by 1 to 3 dB": Case(loss_db=(1, 3)),
    **{shape: Case(shape) for shape in list(SHAPES)[1:]},
    "warm-up, 0 dB SNR": Case("warm-up", snr_db=0),
    "warm-up of 2 dB": Case("warm-up", gain_db=2),
    "warm-up, blocked by 3 to 25 dB": Case("warm-up", loss_db=(3, 25)),
    "straight, 400 deg in 2 or 3 visits": Case("straight", (2, 3), phase_deg=400),
}
