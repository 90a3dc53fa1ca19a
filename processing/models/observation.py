"""A window's paths as the models see them: relative to free space between the two ends."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S, angles_deg, unit_vector, wrap_deg
from processing.models.channel import NEAREST_M
from processing.paths import Paths
from processing.paths.diffuse import Diffuse
from processing.statistics.path_loss import free_space_loss_db
from processing.statistics.spreads import circular_mean_deg, circular_spread_deg, within_range

EVEN_SPREAD_DEG = 180.0  # a wrapped Gaussian this wide is even around the circle, within 1.5%

_FIRST_ARRIVAL_RANGE_DB = 20.0
_EARLY_S = 1e-9


@dataclass(frozen=True, eq=False)
class Observation:
    """Arrays (path,). Delay, azimuth and power are relative to the free direct path's."""

    delay_s: np.ndarray
    azimuth_deg: np.ndarray
    zenith_deg: np.ndarray
    """All NaN for a turntable."""
    power: np.ndarray
    distance_m: np.ndarray
    """To the source of a spherical wave, where that was measured."""
    cluster: np.ndarray
    """Labels, or -1 for a path in no cluster."""
    far_end_m: np.ndarray
    """(3,), from the window's centre."""
    direct: int | None = None
    """Which path is the line of sight."""
    least_power: float = 0.0
    """Weaker paths would not have been listed."""
    diffuse: Diffuse = field(default_factory=Diffuse)
    """Relative in the same way."""

    @property
    def direction(self) -> np.ndarray:
        """(path, 3), along the room's axes."""
        return unit_vector(self.azimuth_deg + angles_deg(self.far_end_m)[0], self.zenith_deg)

    @property
    def length_m(self) -> np.ndarray:
        return np.linalg.norm(self.far_end_m) + self.delay_s * SPEED_OF_LIGHT_M_S

    @property
    def scattered(self) -> np.ndarray:
        """Mask of all but the line of sight."""
        return np.arange(len(self.power)) != self.direct

    def members(self, among: np.ndarray | bool = True) -> list[np.ndarray]:
        """The paths of each cluster."""
        cluster = np.where(among, self.cluster, -1)
        return [np.flatnonzero(cluster == label) for label in np.unique(cluster[cluster >= 0])]


def observe(
    paths: Paths,
    cluster: np.ndarray,
    center_hz: float,
    *,
    far_end_m: np.ndarray | None = None,
    direct: int | None = None,
    antenna_gain_db: float = 0.0,
) -> Observation:
    """`direct` is the path that the geometry confirms as the line of sight to `far_end_m` (3,).

    Where the far end is unknown, or lies further than the paths allow, the first strong path is taken to come from it.
    """
    power = np.abs(paths.gain) ** 2
    azimuth_deg, zenith_deg = paths.azimuth_deg.copy(), paths.zenith_deg.copy()
    first = int(np.argmin(np.where(within_range(power, _FIRST_ARRIVAL_RANGE_DB), paths.delay_s, np.inf)))
    if far_end_m is None or (direct is None and paths.delay_s[first] < _delay_s(far_end_m) - _EARLY_S):
        direct, far_end_m = first, unit_vector(azimuth_deg[first], np.nan_to_num(zenith_deg[first], nan=90.0))
    far_azimuth_deg, far_zenith_deg = angles_deg(far_end_m)
    if direct is not None:
        # A tape measure is less exact than a delay, and a planar array may have reported the mirror image.
        far_end_m = far_end_m * paths.delay_s[direct] / _delay_s(far_end_m)
        azimuth_deg[direct] = far_azimuth_deg
        zenith_deg[direct] = far_zenith_deg if np.isfinite(zenith_deg[direct]) else np.nan
    distance_m = float(np.linalg.norm(far_end_m))
    if distance_m < NEAREST_M or (direct is not None and paths.delay_s[direct] < 0):
        raise InputError("The first path has no delay, so the distance between the antennas is unknown.")

    scale, diffuse = 10 ** ((free_space_loss_db(distance_m, center_hz) - antenna_gain_db) / 10), paths.diffuse
    power = power * scale
    delay_s = paths.delay_s - _delay_s(far_end_m)
    kept = delay_s > -_EARLY_S  # anything earlier has wrapped round the delay range
    return Observation(
        delay_s=np.where(delay_s > 1e-15, delay_s, 0.0)[kept],
        azimuth_deg=wrap_deg(azimuth_deg - far_azimuth_deg)[kept],
        zenith_deg=zenith_deg[kept],
        power=power[kept],
        distance_m=paths.distance_m[kept],
        cluster=cluster[kept],
        far_end_m=far_end_m,
        direct=None if direct is None else int(kept[:direct].sum()),
        least_power=float(power.min()),
        diffuse=replace(
            diffuse,
            delay_s=diffuse.delay_s - _delay_s(far_end_m),
            power=diffuse.power * scale,
            azimuth_deg=wrap_deg(diffuse.azimuth_deg - far_azimuth_deg),
        ),
    )


def gaussian_azimuths_deg(azimuth_deg: np.ndarray, weight: np.ndarray) -> tuple[float, float]:
    """Mean and deviation of the wrapped Gaussian with the same mean phasor."""
    spread_deg = circular_spread_deg(azimuth_deg, weight)
    if not spread_deg < EVEN_SPREAD_DEG:
        return 0.0, EVEN_SPREAD_DEG
    return circular_mean_deg(azimuth_deg, weight), spread_deg


def offset_spread_deg(offset_deg: np.ndarray, weight: np.ndarray) -> float:
    """Deviation of the wrapped Gaussian around zero that fits these offsets."""
    mean_cosine = float(np.average(np.cos(np.radians(offset_deg)), weights=weight))
    return min(math.degrees(math.sqrt(2 * math.log(1 / np.clip(mean_cosine, 1e-9, 1.0)))), EVEN_SPREAD_DEG)


def _delay_s(far_end_m: np.ndarray) -> float:
    return math.hypot(*far_end_m) / SPEED_OF_LIGHT_M_S
