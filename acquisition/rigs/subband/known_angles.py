"""The array's calibration matrix, from the captures of a run whose transmitter stood at known places."""

from pathlib import Path

import numpy as np

from acquisition.capture.reader import Capture, load
from acquisition.keys.quantities import format_frequency
from processing.base.errors import InputError
from processing.base.geometry import SPEED_OF_LIGHT_M_S
from processing.subband.array_calibration import ArrayCalibration, calibrate_array, strongest_arrival

_SAME_CENTER = 0.005


def load_known_angles(path: Path, center_hz: float) -> list[Capture]:
    """A capture, or all those in a folder that have this centre frequency."""
    if not path.exists():
        raise InputError(f"There is no {path}. Run the array's calibration campaign into that folder first.")
    captures = [load(file) for file in (sorted(path.glob("*.h5")) if path.is_dir() else [path])]
    captures = [each for each in captures if abs(each.frequency_hz.mean() / center_hz - 1) < _SAME_CENTER]
    if not captures:
        raise InputError(f"{path} holds no capture around {format_frequency(center_hz)}. Calibrate the array there.")
    return captures


def fit_array_calibration(captures: list[Capture], element_offset_m: np.ndarray) -> ArrayCalibration:
    """Flagged sweeps are left out."""
    pairs = [_measured_and_ideal(capture, element_offset_m) for capture in captures]
    measured, ideal = (np.concatenate(parts) for parts in zip(*pairs, strict=True))
    return calibrate_array(measured, ideal)


def _measured_and_ideal(capture: Capture, element_offset_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The direct path (pose, element) as it was received, and as perfect antennas would have received it."""
    info, offset_m = capture.info, capture.element_offset_m
    if offset_m.shape != element_offset_m.shape or not np.allclose(offset_m, element_offset_m, rtol=_SAME_CENTER):
        raise InputError(f"{capture.path} was measured with another array: its elements or their step differ.")
    if info.tx_m is None or info.rx_m is None:
        raise InputError(f"{capture.path} does not say where the two ends stood. Give each site its tx and rx.")
    if any("array_correction" in session.settings for session in info.sessions):
        raise InputError(f"{capture.path} is corrected already. Measure the known angles without array.calibration.")
    elements, sound = len(offset_m), capture.sweeps.flags == 0
    ctf = capture.ctf.reshape(-1, elements, len(capture.frequency_hz))[sound]
    place_m = capture.position_m - (info.scan_center_m or (0.0, 0.0, 0.0)) + info.rx_m
    distance_m = np.linalg.norm(place_m - info.tx_m, axis=1).reshape(-1, elements)[sound]
    ideal = np.exp(-2j * np.pi * capture.frequency_hz.mean() * distance_m / SPEED_OF_LIGHT_M_S) / distance_m
    measured = np.array([strongest_arrival(each) for each in ctf]).reshape(-1, elements)
    return measured, ideal / np.linalg.norm(ideal, axis=1, keepdims=True)
