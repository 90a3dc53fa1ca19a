"""One end of a link."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from processing.base.errors import InputError
from processing.base.geometry import DEFAULT_POINTING_DEG, wrap_deg
from processing.sounding.antennas import Pattern

STILL_DEG = 0.2  # a smaller change of pointing is read-back jitter
_FLAT_RAD = 0.1  # likewise for an extent with less RMS phase than this


@dataclass(frozen=True, eq=False)
class End:
    """Where one end of the link stood for each row of a sounding, which way it pointed, and with which antenna."""

    position_m: np.ndarray
    """(row, 3)"""
    pointing_deg: np.ndarray
    """(row, 2): the azimuth and zenith of boresight."""
    antenna: np.ndarray
    """(row,): an index into `patterns`."""
    patterns: tuple[Pattern | None, ...] = (None,)
    """None stands for an antenna that is unknown, and so stays in the channel."""
    phase_center_m: float | None = None
    """How far the phase centre lies ahead of the position, if that is known."""

    @classmethod
    def of(
        cls,
        rows: int,
        position_m: np.ndarray | tuple[float, ...] = (0.0, 0.0, 0.0),
        pointing_deg: np.ndarray | tuple[float, ...] = DEFAULT_POINTING_DEG,
        pattern: Pattern | None = None,
        phase_center_m: float | None = None,
    ) -> Self:
        """An end with one antenna. A single position or pointing holds for all rows."""
        poses = np.broadcast_to(position_m, (rows, 3)), np.broadcast_to(pointing_deg, (rows, 2))
        return cls(*poses, np.zeros(rows, int), (pattern,), phase_center_m)

    def select(self, rows: np.ndarray) -> Self:
        position_m, pointing_deg = self.position_m[rows], self.pointing_deg[rows]
        return replace(self, position_m=position_m, pointing_deg=pointing_deg, antenna=self.antenna[rows])

    @property
    def pattern(self) -> Pattern | None:
        """That of the one antenna which all rows share."""
        if np.ptp(self.antenna):
            raise InputError("These rows were measured with several antennas at one end. Select those of one.")
        return self.patterns[self.antenna[0]]

    @property
    def swings(self) -> np.ndarray:
        """Whether the azimuth and the zenith (2,) change."""
        return np.ptp(wrap_deg(self.pointing_deg - self.pointing_deg[0]), axis=0) > STILL_DEG

    def extent(self, wavelength_m: float) -> tuple[int, np.ndarray]:
        """How many dimensions the positions span, and their principal axes (axis, 3) from the thinnest on."""
        offset_rad = (self.position_m - self.position_m.mean(axis=0)) * 2 * np.pi / wavelength_m
        variance, vectors = np.linalg.eigh(offset_rad.T @ offset_rad / len(offset_rad))
        return int(np.count_nonzero(variance > _FLAT_RAD**2)), vectors.T

    def moves(self, wavelength_m: float) -> bool:
        return bool(self.swings.any() or self.extent(wavelength_m)[0])
