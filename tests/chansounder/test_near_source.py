import numpy as np
import pytest

import chansounder as cs

C = 299_792_458.0


def test_a_source_near_a_long_line_is_warned_of_as_near_and_not_as_noisy(tmp_path):
    frequency_hz, position_m = np.linspace(3.1e9, 10.6e9, 401), np.outer(np.arange(32) - 15.5, [0.03, 0, 0])
    cycles = np.outer(np.linalg.norm([0.6, 0.8, 0] - position_m, axis=1), frequency_hz / C)
    noise = 1e-5 * np.random.default_rng(0).normal(size=(32, 802)).view(complex)
    ctf = np.exp(-2j * np.pi * cycles) / (4 * np.pi * cycles) + noise
    np.savez(tmp_path / "line.npz", ctf=ctf, frequency_hz=frequency_hz, position_m=position_m)
    results = cs.process(tmp_path / "line.npz", tmp_path / "results", figures=False)
    assert results.paths["delay_ns"] == pytest.approx([1e9 / C], abs=0.002)
    assert [each.code for each in results.warnings] == ["estimate.near_field", "analysis.wide_spacing"]
