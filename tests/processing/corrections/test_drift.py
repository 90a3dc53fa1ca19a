import numpy as np
import pytest

from processing.corrections.drift import compare_sweeps, measure_drift, same_channel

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


def corrected(factors, drift_at=lambda time: (0, 0, 0), level=1e-3, paths=None, seed=0):
    """Visits in equal steps over a scan, each times its factor. Returns the drift, and the scan's worst error."""
    rng, paths = np.random.default_rng(seed), channel() if paths is None else paths
    time_s, between_s = np.linspace(0, 1, len(factors)), np.linspace(0, 1, 41)
    visits = np.array([drifted(paths * factor, *drift_at(t)) for factor, t in zip(factors, time_s, strict=True)])
    visits += level * (rng.standard_normal(visits.shape) + 1j * rng.standard_normal(visits.shape))
    drift = measure_drift(visits[:, None], FREQUENCY_HZ, time_s, np.zeros(len(factors)))
    scan = np.array([drifted(np.ones(401), *drift_at(t)) for t in between_s])
    drift.remove_from(scan, FREQUENCY_HZ, between_s, np.zeros(41))
    return drift, np.abs(scan - 1).max()


BODIES = {
    "only weaker": drifted(1, -8, 0),
    "a little weaker": drifted(1, -2, 25),
    "bent round": drifted(1, -15, 140, 1e-9),
    "only later": drifted(1, -0.2, 40, 1e-9),
    "in the direct path alone": channel(0.2) / channel(),
}
PATTERNS = ["x.", ".x", "x..", ".x.", "..x", "xx.", "x...", ".xx.", "..xx", "xxx.", "..xxx....", "xxxxxx...", ".x.x.x."]


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("pattern", PATTERNS)
def test_blocked_visits_leave_a_still_scan_as_it_is(pattern, body):
    drift, error = corrected([BODIES[body] if visit == "x" else 1 for visit in pattern])
    assert error == 0 and drift.disturbed.any()
    if body != "only later" and (body == "bent round" or pattern.count("x") <= len(pattern) / 2):
        assert drift.disturbed.tolist() == [visit == "x" for visit in pattern]


@pytest.mark.parametrize("pattern", ["x..", ".x.", "..x", "..x.", "...xx....", "........x"])
def test_a_phase_that_jumps_and_does_not_last_is_not_drift(pattern):
    drift, error = corrected([drifted(1, 0, 40) if visit == "x" else 1 for visit in pattern])
    assert error == 0 and drift.disturbed.tolist() == [visit == "x" for visit in pattern]


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("pattern", [".x..", "..x.", "..xxx....", ".x.x.....", "....xxxxxxxxx......."])
def test_drift_is_corrected_across_blocked_visits(pattern, body):
    factors = [BODIES[body] if visit == "x" else 1 for visit in pattern]
    drift, error = corrected(factors, lambda time: (0.8 * time, 60 * time, -6e-12 * time))
    assert error < 0.005 and drift.disturbed.tolist() == [visit == "x" for visit in pattern]


@pytest.mark.parametrize("visits", [2, 3, 4, 30])
@pytest.mark.parametrize("total", [(-1, 0, 0), (0, 30, 0), (0, 0, 10e-12), (0.5, -100, 10e-12)])
def test_gain_phase_and_delay_are_each_corrected(visits, total):
    drift, error = corrected([1] * visits, lambda time: np.multiply(total, time))
    assert error < 0.001 and not drift.disturbed.any() and not drift.too_fast


def test_turns_are_counted_across_a_blocked_visit():
    assert corrected([1, 1, 1, 0.1, 1, 1, 1], lambda time: (0, 600 * time, 0))[1] < 0.001


@pytest.mark.parametrize("level", [0.1, 0.3, 0.8])
@pytest.mark.parametrize("visits", [2, 4, 20])
def test_noisy_visits_add_nothing_to_a_still_scan(visits, level):
    outcomes = [corrected([1] * visits, level=level, seed=seed) for seed in range(10)]
    assert not any(error or drift.disturbed.any() or drift.too_fast for drift, error in outcomes)


def test_noisy_visits_together_show_drift_better_than_each():
    drift, error = corrected([1] * 50, lambda time: (0, 20 * time, 0), level=0.6)
    scatter_deg = drift.phase_deg - np.linspace(0, 20, 50)
    assert np.ptp(drift.fitted[:, 1] - np.linspace(0, 20, 50)) < 0.7 * np.ptp(scatter_deg)
    assert error < np.radians(4)


def test_a_stage_that_does_not_quite_repeat_is_not_drift():
    rng = np.random.default_rng(3)
    for visits, scatter_deg in [(2, 0.6), (4, 0.6), (50, 0.6), (50, 3)]:
        assert corrected(np.exp(1j * np.radians(rng.normal(0, scatter_deg, visits))))[1] == 0


def test_a_knocked_cable_is_corrected_and_named():
    drift, _ = corrected([1] * 8, lambda time: (0, 40 * (time > 0.5), 0))
    assert drift.fitted[:, 1] == pytest.approx([0] * 4 + [40] * 4, abs=0.05) and drift.too_fast


@pytest.mark.parametrize(
    ("visits", "drift_at", "too_fast"),
    [
        (12, lambda time: (0, 30 * np.sin(25 * time), 0), True),
        (100, lambda time: (0, 30 * np.sin(25 * time), 0), False),
        (3, lambda time: (0, 420 * time, 0), True),
        (3, lambda time: (0, 740 * time, -740 / 360 / 28e9 * time), True),  # the phase alone shows 10 degrees a visit
        (12, lambda time: (0, 740 * time, -740 / 360 / 28e9 * time), False),
    ],
)
def test_drift_too_fast_for_the_visits_is_named(visits, drift_at, too_fast):
    drift, error = corrected([1] * visits, drift_at)
    assert drift.too_fast == too_fast == (error > 0.02)


@pytest.mark.parametrize("resumed", [[(0.9, 50)], [(-4, 50), (-4, 50)]])
def test_a_resumed_session_may_start_elsewhere_and_by_another_clock(resumed):
    changes = [(0, 0)] * 3 + resumed
    time_s, session = np.array([(5, 0), (6, 0), (7, 0), (1, 1), (2, 1)])[: len(changes)].T
    visits = np.array([noisy(drifted(channel(), *change), 1e-4) for change in changes])
    drift = measure_drift(visits[:, None], FREQUENCY_HZ, time_s, session)
    np.testing.assert_allclose(drift.fitted[:, :2], changes, atol=0.01)
    assert not drift.too_fast


def test_the_only_visit_of_a_session_can_be_blocked_too():
    visits = np.array([noisy(channel() * factor, 1e-4) for factor in (0.4, 1, 1)])
    drift = measure_drift(visits[:, None], FREQUENCY_HZ, np.arange(3.0), np.array([0, 1, 1]))
    assert drift.disturbed.tolist() == [True, False, False] and not drift.significant


@pytest.mark.parametrize("value", [0, np.nan])
def test_empty_visits_give_no_correction(value):
    drift = measure_drift(np.full((3, 1, 401), value, complex), FREQUENCY_HZ, np.arange(3.0), np.zeros(3))
    assert not (drift.correctable or drift.significant or drift.disturbed.any())
