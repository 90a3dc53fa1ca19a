"""Fit a propagation graph: its scatterers from the paths, and its bounce gain from the delay profile."""

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.models.channel import NEAREST_M
from processing.models.graph import PropagationGraph, Scatterer
from processing.models.observation import Observation
from processing.spatial.scatterers import MARGIN_M, single_bounce_m
from processing.statistics.path_loss import free_space_loss_db
from processing.statistics.profiles import DelayProfile, impulse_response

MOST_SCATTERERS = 20

_BOUNCES = 24
_GAINS_DB = np.arange(-40.0, 0.0, 0.1)
_STABLE_RADIUS = 0.85  # leaves room for other seeds
_DRAWS_TRIED, _FREQUENCIES_TRIED = 8, 25
_SMOOTHING_BINS = 8
_RANGE_DB = 60.0


def fit_graph(
    seen: Observation,
    profile: DelayProfile,
    frequency_hz: np.ndarray,
    *,
    window: str = "hann",
    normal: np.ndarray | None = None,
    room_m: np.ndarray | None = None,
) -> PropagationGraph:
    """`profile` is the window's, between isotropic antennas and not oversampled.

    For a planar array with this `normal` (3,), the corners (2, 3) of the room decide between mirror images.
    """
    position_m = _places_m(seen, normal, room_m)
    clear = np.minimum(*(np.linalg.norm(position_m - end_m, axis=1) for end_m in (0, seen.far_end_m))) >= NEAREST_M
    usable = np.flatnonzero(seen.scattered & clear)
    if len(usable) < 2:
        raise InputError("Its scatterers need at least two paths that are longer than the direct one.")
    strongest = usable[np.argsort(-seen.power[usable])[:MOST_SCATTERERS]]
    power_db = 10 * np.log10(seen.power)
    lossless = PropagationGraph(
        far_end_m=tuple(seen.far_end_m),
        direct_power_db=None if seen.direct is None else power_db[seen.direct],
        bounce_gain_db=0.0,
        scatterers=tuple(Scatterer(position_m=tuple(position_m[i]), power_db=power_db[i]) for i in strongest),
    )
    return lossless.model_copy(update={"bounce_gain_db": _bounce_gain_db(lossless, profile, frequency_hz, window)})


def _places_m(seen: Observation, normal: np.ndarray | None, room_m: np.ndarray | None) -> np.ndarray:
    def bounce_m(direction: np.ndarray) -> np.ndarray:
        return single_bounce_m(seen.length_m / SPEED_OF_LIGHT_M_S, direction, np.zeros(3), seen.far_end_m)

    front_m = bounce_m(seen.direction)
    if normal is None or room_m is None:
        return front_m
    back_m = bounce_m(seen.direction - 2 * np.outer(seen.direction @ normal, normal))
    front_in, back_in = (
        ((m > room_m[0] - MARGIN_M) & (m < room_m[1] + MARGIN_M)).all(axis=1) for m in (front_m, back_m)
    )
    return np.where((back_in & ~front_in)[:, None], back_m, front_m)


def _bounce_gain_db(
    lossless: PropagationGraph, measured: DelayProfile, frequency_hz: np.ndarray, window: str
) -> float | None:
    """The gain whose profile is nearest the measured one in dB. None if single bounces alone are nearer."""
    far_end_m = np.array(lossless.far_end_m)
    edges = lossless.draw_edges(np.random.default_rng(0), far_end_m)
    bounce, wave = edges.bounce(frequency_hz), edges.transmit(frequency_hz)
    distance_m = np.linalg.norm([np.array(each.position_m) for each in lossless.scatterers], axis=1)
    wavenumber = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT_M_S
    receive = lossless.received * np.exp(-1j * np.outer(wavenumber, distance_m))

    # Each further bounce only scales with the gain, so one pass through the lossless graph serves every gain.
    direct = 0.0 if lossless.direct_power_db is None else 10 ** (lossless.direct_power_db / 20)
    orders = [direct * np.exp(-1j * wavenumber * np.linalg.norm(far_end_m))]
    for _ in range(_BOUNCES):
        orders.append(np.sum(receive * wave, axis=1))
        wave = (bounce @ wave[..., None])[..., 0]
    free_space = 10 ** (-free_space_loss_db(np.linalg.norm(far_end_m), frequency_hz.mean()) / 10)
    power = _smoothed(np.abs(impulse_response(np.array(orders), frequency_hz, window=window)[1]) ** 2) * free_space

    gain = np.r_[0.0, 10 ** (_GAINS_DB / 10)]
    floor = measured.power.max() * 10 ** (-_RANGE_DB / 10)
    modelled = power[0] + gain[:, None] ** np.arange(_BOUNCES) @ power[1:] + measured.noise_power
    best = gain[np.argmin(np.sum(np.log((modelled + floor) / (_smoothed(measured.power) + floor)) ** 2, axis=1))]
    if best * len(distance_m) > 1:  # below that, no draw can be unstable
        best = min(best, (_STABLE_RADIUS / _largest_radius(lossless, frequency_hz)) ** 2)
    return round(float(10 * np.log10(best)), 1) if best > 0 else None


def _largest_radius(lossless: PropagationGraph, frequency_hz: np.ndarray) -> float:
    """The spectral radius of B, at its worst over some draws and frequencies."""
    draws = (
        lossless.draw_edges(np.random.default_rng(seed), np.array(lossless.far_end_m)) for seed in range(_DRAWS_TRIED)
    )
    some_hz = frequency_hz[:: -(-len(frequency_hz) // _FREQUENCIES_TRIED)]
    return max(1.0, *(float(np.abs(np.linalg.eigvals(edges.bounce(some_hz))).max()) for edges in draws))


def _smoothed(power: np.ndarray) -> np.ndarray:
    from scipy.ndimage import uniform_filter1d

    return uniform_filter1d(power, _SMOOTHING_BINS, mode="wrap").clip(0)
