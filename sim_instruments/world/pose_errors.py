"""What a move does that the stage's controller cannot see: the antenna misses its place, and the cable flexes."""

import numpy as np

_ERRORS = 4  # x, y, z and the cable's delay
_NEW_AT_EACH_VISIT = np.array([0.01, 0.01, 0.01, 0.1])  # of their variance: a stage repeats better than a cable
_SMOOTH, _ROUGH = 2 / 3, 1 / 3  # of the rest
_ROUGH_OVER = np.array([0.5e-3, 0.5e-3, 0.5e-3, 0.5, 0.5])  # m and degrees: more than backlash, less than a step
_ROUGH_WAVES = 256


class PoseErrors:
    """Both sizes are RMS over a scan whose poses span `extent` (5,), the stage's along each of x, y and z.

    The part that repeats is a sum of waves over the pose: one cycle across each axis of the scan, and many short ones.
    """

    def __init__(self, stage_m: float, cable_s: float, extent: np.ndarray, rng: np.random.Generator) -> None:
        scanned = extent > 0
        smooth = np.eye(5)[scanned] * 2 * np.pi / extent[scanned, None]
        rough = rng.standard_normal((_ERRORS, _ROUGH_WAVES, 5)) / _ROUGH_OVER
        self._wavenumber = np.concatenate([np.tile(smooth, (_ERRORS, 1, 1)), rough], axis=1)
        self._phase_rad = rng.uniform(0, 2 * np.pi, self._wavenumber.shape[:2])
        variance = np.repeat([_SMOOTH / max(len(smooth), 1), _ROUGH / _ROUGH_WAVES], [len(smooth), _ROUGH_WAVES])
        self._amplitude = np.sqrt(2 * variance)
        self._rms = np.array([stage_m, stage_m, stage_m, cable_s])
        self._rng = rng
        self._last_pose = np.empty((0, 5))
        self._errors = np.empty((0, _ERRORS))

    def at(self, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The antenna's offset (pose, 3) and the cable's added delay (pose,). They hold until the stage moves."""
        if not np.array_equal(pose, self._last_pose):
            repeating = np.cos(np.inner(pose, self._wavenumber) + self._phase_rad) @ self._amplitude
            new = self._rng.normal(0, np.sqrt(_NEW_AT_EACH_VISIT))
            self._last_pose, self._errors = pose, self._rms * (np.sqrt(1 - _NEW_AT_EACH_VISIT) * repeating + new)
        return self._errors[:, :3], self._errors[:, 3]
