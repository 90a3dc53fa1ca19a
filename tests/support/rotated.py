"""Sweeps of a rotated horn, worked out here from its beam's formula."""

import numpy as np

C = 299_792_458.0
FREQUENCY_HZ = np.linspace(59e9, 61e9, 101)


def grid_deg(azimuth_deg, zenith_deg=(90.0,)):
    return np.array([(azimuth, zenith) for zenith in zenith_deg for azimuth in azimuth_deg], dtype=float)


def gaussian(off_axis_deg, width_deg=20.0, gain_dbi=19.0):
    return 10 ** (gain_dbi / 20) * np.sqrt(0.5 ** (4 * (off_axis_deg / width_deg) ** 2) + 1e-5)


def rotated_sweeps(paths, pointing_deg, beam=gaussian, phase_center_m=0.0, noise_db=-40.0, seed=0):
    """CTF (pointing, frequency) of paths given as rows of ns, azimuth, zenith and dB. Each sweep's phase is random."""
    rng = np.random.default_rng(seed)
    delay_ns, azimuth_deg, zenith_deg, power_db = np.reshape(paths, (-1, 4)).T
    azimuth, zenith = np.radians(pointing_deg.T[..., None])
    cosine = np.cos(zenith) * np.cos(np.radians(zenith_deg))
    cosine += np.sin(zenith) * np.sin(np.radians(zenith_deg)) * np.cos(azimuth - np.radians(azimuth_deg))
    amplitude = 10 ** (power_db / 20) * beam(np.degrees(np.arccos(np.clip(cosine, -1, 1))))
    delay_s = delay_ns * 1e-9 - phase_center_m * cosine / C
    ctf = np.einsum("pk,pkf->pf", amplitude, np.exp(-2j * np.pi * delay_s[..., None] * FREQUENCY_HZ))
    noise = rng.normal(size=(*ctf.shape, 2)) @ [1, 1j] * 10 ** (noise_db / 20) / np.sqrt(2)
    return ctf * np.exp(2j * np.pi * rng.random((len(ctf), 1))) + noise
