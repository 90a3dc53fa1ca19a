import numpy as np
import pytest

from processing.drift import compare_sweeps, measure_drift, same_channel

FREQUENCY_HZ = np.linspace(26e9, 30e9, 401)
RNG = np.random.default_rng(1)


def channel(direct=1.0):
    gains, delays_s = np.array([direct, 0.4j, -0.3]), np.array([10e-9, 14.3e-9, 31e-9])
    return gains @ np.exp(-2j * np.pi * np.outer(delays_s, FREQUENCY_HZ))


def drifted(ctf, gain_db, phase_deg, delay_s=0.0):
    turn = np.radians(phase_deg) - 2 * np.pi * (FREQUENCY_HZ - 28e9) * delay_s
    return ctf * 10 ** (gain_db / 20) * np.exp(1j * turn)


def noisy(ctf, level=1e-2):
    return ctf + level * (RNG.standard_normal(ctf.shape) + 1j * RNG.standard_normal(ctf.shape))


def test_finds_a_planted_change():
    change = compare_sweeps(noisy(drifted(channel(), -0.7, 25, 3e-12)), noisy(channel()), FREQUENCY_HZ)
    assert (change.gain_db, change.phase_deg, change.delay_s * 1e12) == pytest.approx((-0.7, 25, 3), abs=0.3)
    assert same_channel(change)


@pytest.mark.parametrize("level", [0.01, 0.3, 1.0, 1.5])
def test_noise_alone_is_no_change_of_the_channel(level):
    changes = [compare_sweeps(noisy(channel(), level), noisy(channel(), level), FREQUENCY_HZ) for _ in range(100)]
    assert sum(map(same_channel, changes)) >= 99
    assert np.std([change.phase_deg for change in changes]) == pytest.approx(changes[0].phase_error_deg, rel=0.3)


def test_a_blocked_path_is_not_drift():
    assert not same_channel(compare_sweeps(noisy(channel(0.3)), noisy(channel()), FREQUENCY_HZ))


def test_correction_follows_many_turns_and_ignores_a_disturbed_visit():
    time_s = np.arange(9.0)
    visits = np.array([noisy(drifted(channel(0.2 if t == 0 else 1), -0.1 * t, 100 * t), 1e-3) for t in time_s])
    drift = measure_drift(visits[:, None], FREQUENCY_HZ, time_s, np.zeros(9))
    assert drift.usable.tolist() == [False] + [True] * 8
    between = drifted(channel(), -0.65, 650)[None]
    drift.remove_from(between, FREQUENCY_HZ, np.array([6.5]), np.zeros(1))
    np.testing.assert_allclose(between[0], drifted(channel(), -0.1, 100), atol=2e-3)


def test_a_jump_between_sessions_is_not_spread_over_them():
    visits = np.array([noisy(drifted(channel(), 0, phase_deg), 1e-4) for phase_deg in (0, 0, 8, 8)])
    drift = measure_drift(visits[:, None], FREQUENCY_HZ, np.array([0, 1, 3, 4.0]), np.array([0, 0, 1, 1]))
    after_last_visit = channel()[None].copy()
    drift.remove_from(after_last_visit, FREQUENCY_HZ, np.array([2.0]), np.zeros(1))
    np.testing.assert_allclose(after_last_visit[0], channel(), atol=1e-3)


@pytest.mark.parametrize(("session", "time_s", "phase_deg"), [(0, 0.0, 0), (2, 4.0, 30)])
def test_a_session_without_visits_takes_the_one_nearest_in_time(session, time_s, phase_deg):
    visits = np.array([noisy(drifted(channel(), 0, each), 1e-4) for each in (0, 15, 30)])
    drift = measure_drift(visits[:, None], FREQUENCY_HZ, np.array([1, 2, 3.0]), np.ones(3))
    sweep = drifted(channel(), 0, phase_deg)[None]
    drift.remove_from(sweep, FREQUENCY_HZ, np.array([time_s]), np.array([session]))
    np.testing.assert_allclose(sweep[0], channel(), atol=1e-3)


def test_the_visits_own_noise_is_not_taken_for_drift():
    visits = np.array([noisy(channel(), 0.2) for _ in range(50)])
    drift = measure_drift(visits[:, None], FREQUENCY_HZ, np.arange(50.0), np.zeros(50))
    assert drift.correctable and drift.phase_range_deg > 1 and not drift.significant


def test_noise_gives_no_correction():
    visits = noisy(np.zeros((4, 1, 401), complex))
    assert not measure_drift(visits, FREQUENCY_HZ, np.arange(4.0), np.zeros(4)).correctable
