"""Checks on the arrays that a user hands in."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from processing.base.errors import InputError
from processing.base.geometry import DEFAULT_POINTING_DEG, SPEED_OF_LIGHT_M_S
from processing.sounding.antennas import Pattern
from processing.sounding.end import End
from processing.sounding.sweeps import Sounding

_FEWEST_POINTS = 4
_LOWEST_HZ = 1e6
_SAME_PLACE_M = 2e-5
WIDEST_SPACING_WAVELENGTHS = 20.0


@dataclass(frozen=True)
class Band:
    """Evenly spaced rising frequencies."""

    center_hz: float
    step_hz: float
    points: int

    @property
    def frequency_hz(self) -> np.ndarray:
        return self.center_hz + self.step_hz * (np.arange(self.points) - (self.points - 1) / 2)

    @property
    def cell_s(self) -> float:
        """The delay resolution."""
        return 1 / (self.points * self.step_hz)

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_M_S / self.center_hz


def numbers(values: ArrayLike, name: str, kinds: str = "iuf") -> np.ndarray:
    """The values as an array of finite numbers of the given NumPy kinds."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Leave out the positions that were not measured.")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of numbers.") from error
    if array.dtype.kind not in kinds:
        raise InputError(f"{name} must hold {'' if 'c' in kinds else 'real '}numbers, not {array.dtype}.")
    if not np.isfinite(array).all():
        bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
        raise InputError(
            f"{name} holds {len(bad)} NaN or infinite value(s), the first at index {bad[0].tolist()}. "
            "Leave out the positions that were not measured, or measure them again."
        )
    return array


def even_band(frequency_hz: np.ndarray) -> Band | None:
    """The even grid behind rising frequencies, which a file may have rounded; None when there is none."""
    points = len(frequency_hz)
    if points < _FEWEST_POINTS or (np.diff(frequency_hz) <= 0).any():
        return None
    index = np.arange(points) - (points - 1) / 2
    center_hz = float(frequency_hz.mean())
    band = Band(center_hz, float(index @ (frequency_hz - center_hz) / (index @ index)), points)
    error_hz = np.abs(frequency_hz - band.frequency_hz).max()
    if error_hz <= 0.005 * band.step_hz:
        return band
    digit_hz = 10 ** np.ceil(np.log10(1.5 * error_hz))
    rounded = np.abs(frequency_hz / digit_hz - np.rint(frequency_hz / digit_hz)).max() < 0.01
    return band if rounded and digit_hz <= 0.5 * band.step_hz else None


def checked_sweeps(ctf: ArrayLike, frequency_hz: ArrayLike) -> tuple[np.ndarray, Band]:
    """The CTF (position, frequency) in rising order of frequency, and its band."""
    frequency = numbers(frequency_hz, "frequency_hz").astype(float)
    sweeps = np.atleast_2d(numbers(ctf, "ctf", "iufc"))
    if frequency.ndim != 1 or len(frequency) < _FEWEST_POINTS:
        raise InputError(f"frequency_hz must list at least {_FEWEST_POINTS} points; its shape is {frequency.shape}.")
    if sweeps.ndim != 2 or sweeps.shape[1] != len(frequency) or not len(sweeps):
        hint = " Transpose it." if sweeps.ndim == 2 and len(sweeps) == len(frequency) else ""
        raise InputError(f"ctf must have the shape (position, {len(frequency)} frequencies), not {sweeps.shape}.{hint}")
    if not sweeps.any():
        raise InputError("ctf is all zeros, so nothing was measured. Check the RF power and the file.")
    if sweeps.dtype.kind != "c":
        raise InputError("ctf is real, but paths are found from phase. Give the complex transfer function.")
    if frequency.min() <= 0 or frequency.max() < _LOWEST_HZ:
        raise InputError(
            f"frequency_hz runs from {frequency.min():g} to {frequency.max():g}. "
            "Give the radio frequencies in hertz, not in GHz, in MHz or as offsets from the carrier."
        )
    if (np.diff(frequency) < 0).any():
        order = np.argsort(frequency)
        frequency, sweeps = frequency[order], sweeps[:, order]
    band = even_band(frequency)
    if band is None:
        steps = np.diff(frequency)
        raise InputError(
            f"The frequencies must be evenly spaced, but their steps run from {steps.min():g} to {steps.max():g} Hz. "
            "Use a linear sweep, or pass one evenly spaced part of this one."
        )
    return sweeps, band


def checked_positions(position_m: ArrayLike | None, count: int | None = None) -> np.ndarray:
    """Positions (position, 3); None stands for `count` times the origin."""
    if position_m is None:
        return np.zeros((count or 1, 3))
    position = np.atleast_2d(numbers(position_m, "position_m")).astype(float)
    if position.shape != (count or len(position), 3):
        raise InputError(
            f"position_m must have the shape ({count or 'position'}, 3), one row of x, y, z for each sweep, "
            f"not {position.shape}."
        )
    return position


def spacing_m(position_m: np.ndarray) -> float:
    """The usual distance from a position to the nearest other one; 0 when there is no other."""
    sample = position_m[:: -(-len(position_m) // 16)]
    distance_m = np.linalg.norm(sample[:, None] - position_m, axis=-1)
    nearest_m = np.where(distance_m > _SAME_PLACE_M, distance_m, np.inf).min(1)
    return float(np.median(np.where(np.isfinite(nearest_m), nearest_m, 0)))


def check_spacing(position_m: np.ndarray, wavelength_m: float) -> None:
    """Refuse positions so far apart that they cannot be in metres."""
    spacing = spacing_m(position_m)
    if spacing > WIDEST_SPACING_WAVELENGTHS * wavelength_m:
        raise InputError(
            f"Neighbouring positions are {spacing:g} m apart, which is {spacing / wavelength_m:.0f} wavelengths. "
            "No direction can be found from that. Were millimetres or centimetres given as metres?"
        )


def checked_pointing(pointing_deg: ArrayLike | None, count: int) -> np.ndarray:
    """Azimuth and zenith (position, 2)."""
    pointing = numbers(DEFAULT_POINTING_DEG if pointing_deg is None else pointing_deg, "pointing_deg").astype(float)
    if pointing.shape not in ((2,), (1, 2), (count, 2)):
        raise InputError(
            f"pointing_deg must be azimuth and zenith, of shape (2,) or ({count}, 2), not {pointing.shape}."
        )
    return np.broadcast_to(pointing, (count, 2))


def checked_end(
    rows: int,
    position_m: ArrayLike | None,
    pointing_deg: ArrayLike | None,
    pattern: Pattern | None,
    phase_center_m: float | None,
) -> End:
    if phase_center_m is not None and not (isinstance(phase_center_m, Real) and abs(float(phase_center_m)) < 2):
        raise InputError(f"phase_center_m must be a distance in metres, under 2, not {phase_center_m!r}.")
    if pattern is not None and not hasattr(pattern, "amplitude"):
        raise InputError(f"pattern must be an antenna pattern such as Horn or Tabulated, not {pattern!r}.")
    if position_m is None and pointing_deg is None and rows > 1:
        raise InputError(f"ctf holds {rows} sweeps, so give their positions in position_m.")
    position = checked_positions(position_m, rows)
    return End.of(len(position), position, checked_pointing(pointing_deg, len(position)), pattern, phase_center_m)


def scanned_end(sounding: Sounding, wavelength_m: float) -> End:
    """The one end that forms an array."""
    if sounding.fixed.moves(wavelength_m):
        raise InputError("Both ends move in this sounding. Select the rows of one pose of the fixed end.")
    if np.ptp(sounding.phase_group):
        raise InputError("These rows share no phase, so they form no array. Select the rows of one pose.")
    return sounding.moving


def checked_front(front: ArrayLike | None) -> np.ndarray | None:
    if front is None:
        return None
    vector = numbers(front, "front").astype(float)
    if vector.shape != (3,) or not vector.any():
        raise InputError("front must be a vector of x, y, z towards the array's front side, such as (0, 0, 1).")
    return vector / np.linalg.norm(vector)
