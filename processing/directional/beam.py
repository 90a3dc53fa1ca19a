"""The rotated antenna's beam: as described, or else as the strongest wave traces it."""

from dataclasses import dataclass

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import unit_vector
from processing.directional.pointings import Pointings
from processing.sounding.antennas import Horn, Isotropic, Pattern, Tabulated, check_turnable_in_zenith

_MAIN_LOBE = 0.1  # of the peak power
_LEAST_CONTRAST = 4.0
_WIDEST_DEG = 150.0

# A real horn has side lobes that its gain and beamwidth do not tell. Those of a pyramidal horn stay under this.
_FIRST_SIDE_LOBE_DB, _BACK_LOBE_DB, _SIDE_LOBES_FROM_WIDTHS = -13.0, -30.0, 1.6


@dataclass(frozen=True, eq=False)
class Beam:
    pattern: Pattern
    width_deg: float
    """At half power: in azimuth for a turntable, and otherwise the mean of cuts all round boresight."""
    measured: bool
    """Whether the width comes from the sweeps."""
    gain_known: bool
    """If not, the pattern peaks at 0 dBi, and all powers still hold the antenna's gain."""

    def gain(self, axes: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Power gains (...) of antennas with axes (..., 3, 3) towards unit vectors (..., 3)."""
        return self.pattern.amplitude(np.einsum("...ij,...j->...i", axes, direction)) ** 2

    def most_gain(self, axes: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Like `gain`, but allowing for side lobes where the pattern is an ideal one."""
        gain = self.gain(axes, direction)
        if isinstance(self.pattern, Tabulated):
            return gain
        off_axis_deg = np.degrees(np.arccos(np.clip(np.sum(axes[..., 0, :] * direction, axis=-1), -1.0, 1.0)))
        beyond = np.maximum(off_axis_deg / (_SIDE_LOBES_FROM_WIDTHS * self.width_deg), 1.0)
        lobes_db = np.maximum(_FIRST_SIDE_LOBE_DB - 20 * np.log10(beyond), _BACK_LOBE_DB)
        return np.maximum(gain, 10 ** ((self.pattern.gain_dbi + lobes_db) / 10))


def find_beam(pattern: Pattern | None, pointings: Pointings, power: np.ndarray) -> Beam:
    """`power` (pointing,) is that of the strongest wave. An isotropic pattern tells only the gain, if that."""
    if pattern is not None and not isinstance(pattern, Isotropic):
        return Beam(pattern, _described_width_deg(pattern, pointings), measured=False, gain_known=True)
    gain_dbi = 0.0 if pattern is None else pattern.gain_dbi
    width_deg = _traced_width_deg(pointings, power)
    return Beam(Horn(gain_dbi, width_deg), width_deg, measured=True, gain_known=gain_dbi != 0)


def _described_width_deg(pattern: Pattern, pointings: Pointings) -> float:
    off_axis_deg = np.geomspace(0.05, 180, 1000)
    gain = pattern.amplitude(np.roll(unit_vector(np.arange(0, 360, 30)[:, None], off_axis_deg), 1, axis=-1)) ** 2
    below = gain < gain[:, :1] / 2
    if not below.any(axis=1).all():
        raise InputError("The turning antenna's pattern has no beam, so its powers tell no direction.")
    half_deg = off_axis_deg[below.argmax(axis=1)]
    if not pointings.zenith.turns:
        left_deg, right_deg = half_deg[::6]
        return float(left_deg + right_deg)
    check_turnable_in_zenith(pattern)
    return 2 * float(half_deg.mean())


def _traced_width_deg(pointings: Pointings, power: np.ndarray) -> float:
    """A Gaussian beam is a parabola in dB, so its width is the curvature around the strongest pointing."""
    strongest = int(np.argmax(power))
    off_axis_deg = pointings.off_axis_deg(pointings.boresight[strongest])
    faint = power < _MAIN_LOBE * power[strongest]
    radius_deg = max(np.min(off_axis_deg[faint], initial=_WIDEST_DEG / 2), 1.5 * pointings.step_deg)
    near = (off_axis_deg <= radius_deg) & (power > 0)
    if power[strongest] > _LEAST_CONTRAST * power.min():
        _, left, up = (pointings.boresight[near] @ pointings.axes[strongest].T).T
        stretch = off_axis_deg[near] / np.maximum(np.hypot(left, up), 1e-12)
        turning = [pointings.azimuth.turns, pointings.zenith.turns]
        offset_deg = (np.column_stack([left, up]) * stretch[:, None])[:, turning]
        terms = np.column_stack([np.ones(len(offset_deg)), offset_deg, offset_deg**2])
        weight = np.sqrt(power[near] / power[strongest])
        solution, _, rank, _ = np.linalg.lstsq(terms * weight[:, None], np.log(power[near]) * weight)
        curvature = -solution[-sum(turning) :]
        if rank == terms.shape[1] and (curvature > 4 * np.log(2) / _WIDEST_DEG**2).all():
            return float(np.exp(np.log(4 * np.log(2) / curvature).mean() / 2))
    raise InputError(
        "The sweeps do not trace a beam whose width can be measured. "
        "Describe the turning antenna under 'antennas', by its gain and beamwidth or by a table."
    )
