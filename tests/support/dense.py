"""Channels of a few paths and thousands of rays, whose statistics follow from the rays themselves."""

import numpy as np
from scipy import stats

from processing.paths import Paths
from tests.support.planted import make_paths


def dense_channel(share, decay_ns=10.0, azimuth_deg=(20, 160), zenith_deg=(30, 80), seed=0, rays=3000):
    """Three paths from 10 ns on, and then the rays of an exponential tail that holds a share of the -60 dB in all."""
    rng = np.random.default_rng(seed)
    paths = make_paths([10.0, 14.3, 21.1], [-30.0, -80.0, 10.0], [60.0, 45.0, 70.0], [0.0, -6.0, -9.0])
    excess_ns = rng.uniform(0, 7 * decay_ns, rays)
    tail = make_paths(10 + excess_ns, rng.uniform(*azimuth_deg, rays), rng.uniform(*zenith_deg, rays))
    gain = rng.normal(size=(rays, 2)) @ [1, 1j] * np.exp(-excess_ns / decay_ns / 2)
    gain = np.r_[
        paths.gain * np.sqrt(1 - share) / np.linalg.norm(paths.gain), gain * np.sqrt(share) / np.linalg.norm(gain)
    ]
    places = (np.r_[getattr(paths, name), getattr(tail, name)] for name in ("delay_s", "azimuth_deg", "zenith_deg"))
    return Paths(*places, 1e-3 * gain, np.full(len(gain), np.inf))


def true_spread(values, paths):
    """The power-weighted standard deviation of a value (path,)."""
    return np.sqrt(np.cov(values, aweights=np.abs(paths.gain) ** 2, ddof=0))


def true_azimuth_spread_deg(paths):
    """SciPy's circular deviation of azimuths drawn by their power."""
    power = np.abs(paths.gain) ** 2
    return stats.circstd(np.random.default_rng(0).choice(paths.azimuth_deg, 100_000, p=power / power.sum()), 180, -180)
