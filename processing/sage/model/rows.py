"""The sweeps as the fit takes them: one for each pose, in a fixed order, at unit power and with a fixed phase.

The order of the rows, their origin and a constant factor then never reach the fit, even as rounding errors.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from processing.base.geometry import unit_vector
from processing.sage.model.fit import energy_of
from processing.sounding.end import End
from processing.statistics.levels import SURELY

_GRAIN_M = np.pi * 1e-9  # no position that people choose lies halfway between two grains
_SAME_RAD = 0.05
_SAME_DEG = 0.05


@dataclass(frozen=True)
class Rows:
    sweeps: np.ndarray  # (position, point), complex64
    end: End  # about the centroid
    scale: complex  # what the sweeps were divided by
    repeats: float  # the noise of a measured sweep, over that of these
    scatter: float  # the power by which repeated sweeps differ, which bounds the noise; infinite without repeats
    power: float  # of the measured sweeps, over that of these

    @staticmethod
    def of(sweeps: np.ndarray, end: End, centroid_m: np.ndarray, wavelength_m: float) -> "Rows":
        from scipy.spatial import KDTree

        offset_m, pointing_deg = np.rint((end.position_m - centroid_m) / _GRAIN_M) * _GRAIN_M + 0.0, end.pointing_deg
        order = np.lexsort([np.abs(sweeps[:, 0]), *pointing_deg.T, *offset_m.T])
        rough = sweeps[order[0], : 1 + sweeps.shape[1] // 2].sum(dtype=complex)
        rough = float(np.abs(sweeps[order[:: -(-len(order) // 4)]]).max()) * np.exp(1j * np.angle(rough))
        single = np.empty(sweeps.shape, np.complex64)
        np.multiply(sweeps, 1 / rough, out=single, casting="same_kind")  # keeps any unit within single precision
        single, offset_m, pointing_deg = single[order], offset_m[order], pointing_deg[order]
        measured = energy_of(single) / single.size

        pose = np.hstack(
            [offset_m * 2 * np.pi / wavelength_m / _SAME_RAD, unit_vector(*pointing_deg.T) / np.radians(_SAME_DEG)]
        )
        pairs = KDTree(pose).query_pairs(1.0, output_type="ndarray").T
        _, label = connected_components(
            sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(pose),) * 2)
        )
        _, first, count = np.unique(label, return_index=True, return_counts=True)
        scatter = np.inf
        if len(first) < len(label):
            mean = sparse.csr_array((1 / count[label], (label, np.arange(len(label)))))
            single = _in_phase(single, single[first[label]])
            single, repeated, offset_m = (mean @ single).astype(np.complex64), single, mean @ offset_m
            scatter = energy_of(repeated - single[label]) / (len(label) - len(first)) / single.shape[1]
        power = energy_of(single) / single.size
        single *= np.float32(power**-0.5)
        end = replace(end.select(order[first]), position_m=offset_m)
        return Rows(single, end, rough * power**0.5, 1 / np.mean(1 / count), scatter / power, measured / power)


def _in_phase(sweeps: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Repeats, turned back where they have surely drifted from the first of their pose. Else their mean would fade."""
    product = sweeps * first.conj()
    common = product.mean(1)
    drifted = np.abs(common - np.abs(common)) > SURELY * (product * np.exp(-1j * np.angle(common))[:, None]).imag.std(
        1
    ) / np.sqrt(product.shape[1])
    drifted &= np.abs(common) > SURELY * product.std(1) / np.sqrt(product.shape[1])
    return sweeps * np.exp(-1j * np.angle(common) * drifted).astype(np.complex64)[:, None]
