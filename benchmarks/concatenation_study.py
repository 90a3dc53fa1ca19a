"""The simulation study of Choi 2007, section 3.3.2: python -m benchmarks.concatenation_study

Four antennas, 160 sub-bands of 6 MHz, and a Rician channel (K of 0 to 40 dB) of 20 to 60 rays within 80 ns.

Phase noise: the thesis gives "a variance of 4.65 degrees" for a Wiener process on each antenna, and no time span. It is
read here as 4.65 square degrees, reached at the end of the whole sweep. Were it reached within each sub-band, the
thesis's overlap method could not come down to its 0.57 degrees at 70 dB.

Phase error: the thesis's (3.37), the RMS over bands of estimated less true offset, relative to the reference band.
Delay spread: of the Blackman-windowed profile, down to 40 dB below its peak. The thesis names no window or threshold.
"""

import argparse
from collections import defaultdict

import numpy as np
from threadpoolctl import threadpool_limits

from processing.concatenation import concatenate

BANDS, ELEMENTS, BAND_HZ = 160, 4, 6e6
PHASE_NOISE_DEG2 = 4.65
COLUMNS = ("overlap, 1 ant.", "overlap", "extrapolation", "joint")


def channel(rng: np.random.Generator, frequency_hz: np.ndarray) -> np.ndarray:
    """(element, frequency) of unit mean power, on a half-wave line array."""
    rays = rng.integers(20, 61)
    delay_s = np.r_[0, rng.uniform(0, 80e-9, rays)]
    gain = np.exp(-delay_s[1:] / 40e-9) * (rng.standard_normal(rays) + 1j * rng.standard_normal(rays))
    gain = np.r_[10 ** (rng.uniform(0, 40) / 20), gain / np.linalg.norm(gain)]
    steering = np.exp(-1j * np.pi * np.outer(np.arange(ELEMENTS), np.sin(rng.uniform(-1.2, 1.2, rays + 1))))
    return (steering * gain / np.linalg.norm(gain)) @ np.exp(-2j * np.pi * np.outer(delay_s + 10e-9, frequency_hz))


def disturbed(rng: np.random.Generator, clean: np.ndarray, snr_db: float, phase_noise_deg2: float) -> np.ndarray:
    """Bands (element, band, tone) with thermal noise and phase noise, but no offsets yet."""
    steps_deg = rng.normal(0, np.sqrt(phase_noise_deg2 / clean[0].size), (len(clean), clean[0].size))
    noise = rng.standard_normal(clean.shape) + 1j * rng.standard_normal(clean.shape)
    wander = np.exp(1j * np.radians(np.cumsum(steps_deg, axis=1))).reshape(clean.shape)
    return clean * wander + 10 ** (-snr_db / 20) / np.sqrt(2) * noise


def delay_spread_s(ctf: np.ndarray, spacing_hz: float) -> float:
    cells = 1 << int(np.ceil(np.log2(2 * ctf.shape[1])))
    profile = np.sum(np.abs(np.fft.ifft(ctf * np.blackman(ctf.shape[1]), cells)) ** 2, axis=0)
    power = np.where(profile >= 1e-4 * profile.max(), profile, 0.0)
    delay_s = np.fft.fftfreq(cells, spacing_hz)
    return float(np.sqrt(np.cov(delay_s, aweights=power, ddof=0)))


def one_run(seed: int, snr_db: float, tones: int, phase_noise_deg2: float) -> dict[str, tuple[float, float]]:
    """Each method's phase error in degrees and delay spread error in percent."""
    rng = np.random.default_rng(seed)
    spacing_hz = BAND_HZ / (tones - 1)
    grid_hz = 59.5e9 + spacing_hz * np.arange(BANDS * tones)
    clean = channel(rng, grid_hz)
    offset = np.exp(2j * np.pi * rng.random(BANDS))
    touching, sharing = (np.arange(BANDS)[:, None] * stride + np.arange(tones) for stride in (tones, tones - 1))
    apart, shared = (
        disturbed(rng, clean[:, index], snr_db, phase_noise_deg2) * offset[:, None] for index in (touching, sharing)
    )
    results = (
        concatenate(shared[:1], grid_hz[sharing], "overlap", middle_reference=False),  # as the thesis does it
        concatenate(shared, grid_hz[sharing], "overlap"),
        concatenate(apart, grid_hz[touching], "extrapolation"),
        concatenate(apart, grid_hz[touching], "joint"),
    )
    errors = {}
    for name, wide in zip(COLUMNS, results, strict=True):
        left = np.exp(1j * np.radians(wide.phase_deg)) / offset * offset[wide.reference_band]
        true_s = delay_spread_s(clean[: len(wide.ctf), : wide.ctf.shape[1]], spacing_hz)
        spread_error = abs(delay_spread_s(wide.ctf, spacing_hz) / true_s - 1)
        errors[name] = float(np.sqrt(np.mean(np.angle(left, deg=True) ** 2))), 100 * spread_error
    return errors


def study(runs: int, snr_db: float, tones: int, phase_noise_deg2: float = PHASE_NOISE_DEG2) -> dict[str, np.ndarray]:
    """The means of `one_run`."""
    errors = defaultdict(list)
    for seed in range(runs):
        for name, pair in one_run(seed, snr_db, tones, phase_noise_deg2).items():
            errors[name].append(pair)
    return {name: np.mean(pairs, axis=0) for name, pairs in errors.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--snr", type=float, nargs="+", default=[20, 30, 40, 50, 60, 70], help="in dB")
    parser.add_argument("--tones", type=int, nargs="+", default=[16, 8, 32])
    parser.add_argument("--phase-noise", type=float, default=PHASE_NOISE_DEG2, help="square degrees over the sweep")
    given = parser.parse_args()
    print(f"Mean of {given.runs} runs: phase error in degrees (delay spread error in percent)")
    print(
        f"Phase noise: a Wiener process on each antenna, of {given.phase_noise:g} square degrees over the whole sweep"
    )
    print("tones  SNR dB" + "".join(f"{name:>18}" for name in COLUMNS) + "  joint/extrapolation")
    met = True
    for tones in given.tones:
        for snr_db in given.snr:
            means = study(given.runs, snr_db, tones, given.phase_noise)
            ratio = means["joint"][0] / means["extrapolation"][0]
            cells = "".join(f"{f'{phase:.2f} ({spread:.2f})':>18}" for phase, spread in means.values())
            print(f"{tones:5} {snr_db:7g}{cells} {ratio:20.2f}", flush=True)
            if (tones, snr_db) == (16, 50):
                print(f"{'thesis':>13}{'4.58':>18}{'':18}{'2.81 (<0.7)':>18}", flush=True)
                met = ratio <= 1 / 3
    if not met:
        print("Goal missed: at 50 dB with 16 tones, joint should have at most a third of the error of extrapolation.")
    return 0 if met else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        raise SystemExit(main())
