import numpy as np
import pytest

from benchmarks.health.channels import SOURCES
from benchmarks.health.flags import FINE_SCANS, SCANS, trial
from processing.corrections.screening import at_noise_floor, sweep_levels_db, unlike_neighbours

FREQUENCY_HZ = np.linspace(26e9, 30e9, 201)
POSITION_M = np.array([(x, y, 0) for y in range(20) for x in range(20)]) * 4e-3


def scanned(direct, echoes=12, noise=0.03):
    """Sweeps (position, 1, frequency) of a direct path with these gains (position,), among fading echoes."""
    rng = np.random.default_rng(2)
    direction = rng.standard_normal((1 + echoes, 3))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    delay_s = np.r_[10e-9, rng.uniform(10e-9, 20e-9, echoes)] - POSITION_M @ direction.T / 3e8
    gain = np.column_stack([direct, np.full((400, echoes), 0.2)])
    ctf = np.einsum("pk,pkf->pf", gain, np.exp(-2j * np.pi * delay_s[..., None] * FREQUENCY_HZ))
    return (ctf + noise * (rng.standard_normal(ctf.shape) + 1j * rng.standard_normal(ctf.shape)))[:, None]


def test_somebody_in_the_direct_path_is_found():
    direct = np.ones(400)
    direct[150:185] = 0.3
    flagged = unlike_neighbours(sweep_levels_db(scanned(direct)), POSITION_M)
    assert np.flatnonzero(flagged).tolist() == list(range(150, 185))


def test_fading_and_the_edge_of_a_shadow_are_not():
    for direct in (np.zeros(400), np.where(POSITION_M[:, 0] < 0.04, 1.0, 0.3)):
        assert not unlike_neighbours(sweep_levels_db(scanned(direct)), POSITION_M).any()


def test_silence_is_flagged_only_where_other_sweeps_have_a_signal():
    direct = np.where(np.arange(400) < 40, 1.0, 0.0)
    assert at_noise_floor(sweep_levels_db(scanned(direct, echoes=0))).tolist() == (direct == 0).tolist()
    assert not at_noise_floor(sweep_levels_db(scanned(np.full(400, 0.005), echoes=0))).any()


@pytest.mark.parametrize("kind", SOURCES)
def test_a_still_channel_gets_no_flag(kind):
    seeds = [seed for seed in range(28) if seed % len(SCANS) < FINE_SCANS]
    assert [seed for seed in seeds if trial(kind, seed)["still"][1].any()] == []


@pytest.mark.parametrize("fault", ["person", "dropped"])
def test_spoilt_sweeps_of_a_clear_link_are_flagged_and_no_others(fault):
    spoilt, flagged = np.hstack([trial("lone path", seed)[fault] for seed in range(21)])
    assert not flagged[~spoilt].any()
    assert flagged[spoilt].mean() > 0.95  # some scans have as much noise as signal


def test_a_whole_row_is_flagged_where_rows_lie_far_apart():
    direct = np.where(np.arange(400) // 20 == 7, 0.2, 1.0)
    flagged = unlike_neighbours(sweep_levels_db(scanned(direct)), POSITION_M * (3, 1, 1))
    assert flagged.tolist() == (direct < 1).tolist()
