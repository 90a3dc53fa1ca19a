"""A rotated antenna's power over angle and delay (Wu et al. 2017, section III-A)."""

from dataclasses import dataclass

import numpy as np

from processing.directional.powers import DirectionalPowers


@dataclass(frozen=True, eq=False)
class AngleSpectra:
    """Linear powers over the levels of the pointings, with the antenna's gain out and its beam's blur in.

    A lone path that the antenna faces peaks at its own power in each. What was not measured is NaN.
    """

    by_direction: np.ndarray
    """(azimuth, zenith): the power angle spectrum."""
    by_azimuth: np.ndarray
    """(azimuth,): the PAP, which is the sum over zenith."""
    by_zenith: np.ndarray
    """(zenith,): the PEP, which is the sum over azimuth."""
    by_azimuth_and_delay: np.ndarray
    """(azimuth, delay), summed over zenith."""
    by_zenith_and_delay: np.ndarray
    """(zenith, delay), summed over azimuth."""


def angle_spectra(powers: DirectionalPowers) -> AngleSpectra:
    pointings = powers.pointings
    by_azimuth, by_zenith = (_summed_across(powers, axis) for axis in (0, 1))
    return AngleSpectra(
        by_direction=pointings.to_map(powers.received) / 10 ** (powers.beam.pattern.gain_dbi / 10),
        by_azimuth=powers.total(by_azimuth),
        by_zenith=powers.total(by_zenith),
        by_azimuth_and_delay=by_azimuth,
        by_zenith_and_delay=by_zenith,
    )


def _summed_across(powers: DirectionalPowers, axis: int) -> np.ndarray:
    """Profiles (level, delay) for each level of one angle, with the overlap along the other angle removed."""
    pointings = powers.pointings
    levels = (pointings.azimuth, pointings.zenith)[axis]
    summed = np.full((len(levels), len(powers.delay_s)), np.nan)
    for level in np.unique(levels.index):
        members = np.flatnonzero(levels.index == level)
        overlap = powers.beam.gain(pointings.axes[members], pointings.boresight[members, None]).sum(axis=1)
        summed[level] = powers.power[members].T @ (1 / overlap)
    return summed
