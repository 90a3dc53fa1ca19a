"""Wideband capacity and rate (Huang et al. 2017, eqs. 20 to 22, with the ratios taken out of dB first)."""

import math

import numpy as np

THERMAL_NOISE_DBM_PER_HZ = -174.0
NOISE_FIGURE_DB = 8.0


def transmit_snr_db(power_dbm: float, bandwidth_hz: float, noise_figure_db: float = NOISE_FIGURE_DB) -> float:
    """Transmitted power over the receiver's noise. No antenna gain is added, since a calibrated CTF holds it."""
    return power_dbm - THERMAL_NOISE_DBM_PER_HZ - 10 * math.log10(bandwidth_hz) - noise_figure_db


def capacity_bps_per_hz(ctf: np.ndarray, snr_db: float, noise_power: float = 0.0) -> float:
    """Capacity when the positions of a CTF (position, frequency) are combined, at even power over frequency.

    The sounder's own noise, per sample, is taken off first.
    """
    gain = np.maximum(np.sum(np.abs(ctf) ** 2, axis=0, dtype=float) - len(ctf) * noise_power, 0.0)
    return float(np.mean(np.log2(1 + 10 ** (snr_db / 10) * gain)))


def rate_bps(mean_power: float, snr_db: float, bandwidth_hz: float) -> float:
    """Rate of one antenna on a flat channel of this mean |H|^2."""
    return bandwidth_hz * math.log2(1 + 10 ** (snr_db / 10) * mean_power)
