"""Changes to the office campaign, and the truth of free space."""

import numpy as np

C = 299_792_458.0
FREE_SPACE = {"simulation.room": None, "simulation.noise_figure": "25 dB"}
TWO_BANDS = {"bands": [{"name": f"{ghz}ghz", "center": ghz * 1e9, "span": 2e9, "points": 401} for ghz in (28, 30)]}
TWO_SITES = {"sites": [{"name": f"s{n}", "tx": [n + 2, 2, 2], "rx": [1, 3, 1.45]} for n in (1, 2)]}


def assert_is_friis(capture, tx_m=(4, 2.2, 2.6), gain=1.0):
    """Each CTF is that of free space at its own position."""
    distance_m = np.linalg.norm(capture.position_m - (0, 0.3, 0) + (1, 3, 1.45) - tx_m, axis=1)[:, None]
    turns = distance_m * capture.frequency_hz / C
    ratio = capture.ctf / (gain * np.exp(-2j * np.pi * turns) / (4 * np.pi * turns))
    np.testing.assert_allclose(ratio.mean(axis=1), 1, atol=0.01)
