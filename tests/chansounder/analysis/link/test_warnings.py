"""Slips that leave the sweeps sound, and that only the site's geometry can show."""

import numpy as np
import pytest

from chansounder.analysis.link.line_of_sight import LINE_OF_SIGHT
from chansounder.analysis.link.path_loss import PATH_LOSS
from tests.support.processed import analysed, write_capture

FREQUENCY_HZ = np.linspace(27e9, 29e9, 101)
POSITION_M = np.array([(0, y, z) for y in range(-2, 3) for z in range(-2, 3)]) * 4e-3


@pytest.mark.parametrize(
    ("tx_m", "gain", "warning"),
    [((3, 1, 0.5), 1, None), ((3, 1, 0.5), 10, "20 dB below that of free space"), ((-3, 1, 0.5), 1, "--front=-x")],
)
def test_a_forgotten_attenuator_and_a_source_behind_the_array(tmp_path, tx_m, gain, warning):
    turns = np.linalg.norm(POSITION_M - tx_m, axis=1)[:, None] * FREQUENCY_HZ / 299_792_458
    noise = np.random.default_rng(0).normal(size=(*turns.shape, 2)) @ [1e-6, 1e-6j]
    ctf = gain * np.exp(-2j * np.pi * turns) / (4 * np.pi * turns) + noise
    places = {"tx_m": tx_m, "rx_m": (0, 0, 0), "scan_center_m": (0, 0, 0), "calibrated": True}
    done = analysed(write_capture(tmp_path, ctf, FREQUENCY_HZ, POSITION_M, **places), LINE_OF_SIGHT, PATH_LOSS)
    warnings = [text for findings in done.results[0].findings.values() for text in findings.warnings]
    assert [warning in text for text in warnings] == ([True] if warning else [])
