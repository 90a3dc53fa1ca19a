"""The matrix that undoes an array's mismatch and mutual coupling, from a source at known angles (Choi 2007, 4.1.3)."""

from dataclasses import dataclass

import numpy as np

from processing.base.errors import InputError

_DETERMINED = 3.0  # how much worse the second-best matrix must fit
_MAX_CONDITION = 100.0
_MOST_MISFIT = 0.05  # of the power


@dataclass(frozen=True, eq=False)
class ArrayCalibration:
    """`correction` (element, element) times a measured vector is that of an ideal array.

    `misfit_db` is the share of the calibration measurements' power that the matrix does not explain.
    """

    correction: np.ndarray
    misfit_db: float


def strongest_arrival(ctf: np.ndarray) -> np.ndarray:
    """The response (element,) of `ctf` (element, frequency) at its strongest delay, which gates out later echoes."""
    impulse = np.fft.ifft(ctf * np.hanning(ctf.shape[1] + 2)[1:-1], 4 * ctf.shape[1])
    return impulse[:, np.sum(np.abs(impulse) ** 2, axis=0).argmax()]


def calibrate_array(measured: np.ndarray, ideal: np.ndarray) -> ArrayCalibration:
    """Fit `measured` = gain * C @ `ideal`, both (angle, element), where each angle has its own unknown complex gain.

    C minimises the part of each C @ ideal that is not parallel to its measurement, which is an eigenvector problem.
    Its scale cannot be known from this, so the gain is left that of the mean antenna.
    """
    angles, elements = measured.shape
    if elements < 2:
        raise InputError("An array calibration needs at least two antennas. Leave it out for one.")
    if not np.isfinite(measured).all() or not measured.any(axis=1).all():
        raise InputError("One of the array calibration's measurements is empty. Measure it again.")
    unit = measured / np.linalg.norm(measured, axis=1, keepdims=True)
    across = np.eye(elements) - unit[:, :, None] * unit[:, None].conj()
    normal = np.einsum("kim,kj,kn->ijmn", across, ideal.conj(), ideal).reshape(elements**2, -1)
    misfits, solutions = np.linalg.eigh(normal)
    coupling = solutions[:, 0].reshape(elements, elements)
    determined = misfits[1] > max(_DETERMINED * misfits[0], 1e-6 * misfits[-1])
    misfit = max(misfits[0] / max(np.sum(np.abs(ideal @ coupling.T) ** 2), 1e-30), 1e-30)
    if not determined or misfit > _MOST_MISFIT or np.linalg.cond(coupling) > _MAX_CONDITION:
        raise InputError(
            f"These {angles} measurements do not determine the array's matrix. It takes more than {elements} "
            "angles, spread over the array's front, each with a clear direct path. Check the sites' coordinates too."
        )
    scale = np.abs(coupling.diagonal()).mean() * np.exp(1j * np.angle(np.trace(coupling)))
    return ArrayCalibration(np.linalg.inv(coupling / scale), float(10 * np.log10(misfit)))
