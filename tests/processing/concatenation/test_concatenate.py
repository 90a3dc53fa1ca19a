import numpy as np
import pytest

from benchmarks.concatenation_study import study
from benchmarks.yardstick.scenes import stitch_error_deg, subbands
from processing.base.errors import InputError
from processing.concatenation import concatenate
from processing.concatenation.sequential import trusted_elements


def error_deg(wide, measured, clean):
    """Of the phases that it reports, over the bands that are there."""
    there = ~np.isnan(wide.phase_deg)
    return stitch_error_deg((measured * np.exp(-1j * np.radians(wide.phase_deg))[:, None])[:, there], clean[:, there])


def overlapping(seed, snr_db, shared, bands=40):
    frequency_hz, _, clean = subbands(seed, snr_db, bands)
    rng = np.random.default_rng(seed)
    index = np.arange(bands)[:, None] * (16 - shared) + np.arange(16)
    clean = clean.reshape(4, -1)[:, index]
    noise = 10 ** (-snr_db / 20) * (rng.normal(size=clean.shape) + 1j * rng.normal(size=clean.shape)) / np.sqrt(2)
    return frequency_hz.ravel()[index], (clean + noise) * np.exp(2j * np.pi * rng.random((bands, 1))), clean


@pytest.mark.parametrize(("snr_db", "goal_deg"), [(50, 0.3), (30, 3.0)])
def test_joint_meets_its_goal_and_knows_its_error(snr_db, goal_deg):
    errors, stated, delays = [], [], []
    for seed in range(8):
        frequency_hz, measured, clean = subbands(seed, snr_db)
        wide = concatenate(measured, frequency_hz)
        assert not len(wide.doubtful_seams)
        errors.append(stitch_error_deg(wide.ctf, clean))
        stated.append(np.sqrt(np.mean(wide.phase_std_deg**2)))
        left_rad = np.unwrap(np.angle(np.sum(wide.ctf * clean.reshape(4, -1).conj(), axis=0)))
        delays.append(np.polyfit(wide.frequency_hz - 60e9, left_rad, 1)[0] / (2 * np.pi) / wide.delay_std_s)
    assert np.mean(errors) <= goal_deg
    assert 0.5 < np.mean(errors) / np.mean(stated) < 1.5
    assert 0.5 < np.sqrt(np.mean(np.square(delays))) < 2


def test_joint_has_a_third_of_the_error_of_extrapolation_in_the_study():
    means = study(3, 50, 16)
    assert means["joint"][0] <= means["extrapolation"][0] / 3
    assert means["extrapolation"][0] < 2.81
    assert means["joint"][1] < 0.7


@pytest.mark.parametrize(
    ("shape", "limit_deg"),
    [
        ({"elements": 1}, 1.0),
        ({"bands": 2}, 0.1),
        ({"tones": 4}, 1.0),
        ({"bands": 8, "tones": 64}, 0.2),
        ({"bands": 450}, 1.0),
    ],
    ids=str,
)
def test_other_shapes(shape, limit_deg):
    frequency_hz, measured, clean = subbands(1, 50, **shape)
    assert stitch_error_deg(concatenate(measured, frequency_hz).ctf, clean) < limit_deg


def test_one_band_and_one_antenna_without_its_axis():
    frequency_hz, measured, _ = subbands(0, 50, bands=1, elements=1)
    wide = concatenate(measured[0], frequency_hz)
    np.testing.assert_allclose(wide.ctf, measured[:, 0])
    assert "1, 0 missing" in repr(wide)


@pytest.mark.parametrize("method", ["joint", "extrapolation", "overlap"])
@pytest.mark.parametrize("shared", [1, 8])
def test_shared_tones_appear_once(method, shared):
    frequency_hz, measured, clean = overlapping(2, 50, shared)
    wide = concatenate(measured, frequency_hz, method)
    np.testing.assert_array_equal(wide.frequency_hz, np.unique(frequency_hz))
    assert wide.ctf.shape == (4, 40 * (16 - shared) + shared)
    assert error_deg(wide, measured, clean) < {"joint": 0.2, "overlap": 0.5, "extrapolation": 2}[method]


def test_order_scale_and_a_dead_antenna_change_nothing():
    frequency_hz, measured, clean = subbands(3, 50, bands=30)
    order = np.random.default_rng(0).permutation(30)
    measured[1] = clean[1] = 0
    wide = concatenate(1e-150 * measured[:, order], frequency_hz[order])
    assert stitch_error_deg(1e150 * wide.ctf, clean) < 0.3
    assert error_deg(wide, measured[:, order], clean[:, order]) < 0.3


def test_a_noiseless_channel_comes_back_exactly():
    frequency_hz, measured, clean = subbands(4, 400, bands=30)
    assert stitch_error_deg(concatenate(measured, frequency_hz).ctf, clean) < 0.01


@pytest.mark.parametrize("method", ["joint", "extrapolation"])
@pytest.mark.parametrize("mark", [np.nan, 0])
def test_a_missing_band_is_bridged_and_named(method, mark):
    frequency_hz, measured, clean = subbands(5, 50, bands=40)
    measured[:, 11] = mark
    wide = concatenate(measured, frequency_hz, method)
    assert np.isnan(wide.ctf).all(axis=0).nonzero()[0].tolist() == list(range(176, 192))
    assert wide.doubtful_seams.tolist() == [[10, 12]]
    assert error_deg(wide, measured, clean) < (0.3 if method == "joint" else 2)


def test_a_disturbed_band_is_named_and_does_not_spread():
    frequency_hz, measured, clean = subbands(6, 50, bands=60)
    measured[:, 20] += 0.3 * np.random.default_rng(0).normal(size=(4, 16))
    wide = concatenate(measured, frequency_hz)
    assert wide.doubtful_seams.tolist() == [[19, 20], [20, 21]]
    others = np.arange(60) != 20
    assert stitch_error_deg(wide.ctf.reshape(clean.shape)[:, others], clean[:, others]) < 0.3


def test_gain_steps_are_fitted_if_asked_for_and_doubted_if_not():
    frequency_hz, measured, clean = subbands(7, 50, bands=50)
    gain_db = np.random.default_rng(0).normal(0, 1, 50)
    measured *= 10 ** (gain_db[:, None] / 20)
    wide = concatenate(measured, frequency_hz, gain_steps=True)
    np.testing.assert_allclose(wide.gain_db, gain_db - gain_db.mean(), atol=0.15)
    assert stitch_error_deg(wide.ctf, clean) < 0.3
    assert len(concatenate(measured, frequency_hz).doubtful_seams) > 10


@pytest.mark.parametrize(("seed", "snr_db", "scatter_s"), [(8, 50, 2e-9), (5, 35, 10e-9), (9, 45, 100e-9)])
def test_timing_offsets_of_any_size_are_fitted(seed, snr_db, scatter_s):
    frequency_hz, measured, clean = subbands(seed, snr_db, bands=80)
    timing_s = np.random.default_rng(seed).normal(0, scatter_s, 80)
    timing_s -= timing_s.mean()
    measured *= np.exp(-2j * np.pi * np.outer(timing_s, frequency_hz[0] - frequency_hz[0].mean()))
    wide = concatenate(measured, frequency_hz, timing_offsets=True)
    assert np.std(wide.timing_s - timing_s) < 0.6e-9
    assert stitch_error_deg(wide.ctf, clean) < 5


@pytest.mark.parametrize(("snr_db", "scatter_s", "doubted"), [(50, 0.2e-9, False), (50, 1e-9, True), (35, 2e-9, True)])
def test_timing_jitter_that_is_not_fitted_shows_in_the_uncertainty(snr_db, scatter_s, doubted):
    frequency_hz, measured, clean = subbands(0, snr_db, bands=80)
    timing_s = np.random.default_rng(0).normal(0, scatter_s, 80)
    measured *= np.exp(-2j * np.pi * np.outer(timing_s, frequency_hz[0] - frequency_hz[0].mean()))
    wide = concatenate(measured, frequency_hz)
    walk_deg = 360 * 6.4e6 * scatter_s * np.sqrt(80 / 4)
    assert np.sqrt(np.mean(wide.phase_std_deg**2)) == pytest.approx(walk_deg, rel=0.3)
    assert walk_deg / 4 < stitch_error_deg(wide.ctf, clean) < 2 * walk_deg
    assert bool(len(wide.doubtful_seams)) == doubted


def test_the_vote_outvotes_an_antenna_in_a_fade():
    frequency_hz, measured, clean = subbands(2, 60, bands=20)
    measured[0, 4, -1] *= np.exp(1j)
    with_vote, without = (concatenate(measured, frequency_hz, "extrapolation", vote=vote) for vote in (True, False))
    assert stitch_error_deg(with_vote.ctf, clean) < 1 < 5 < stitch_error_deg(without.ctf, clean)


@pytest.mark.parametrize(
    ("phase_deg", "trusted"),
    [
        ([1, 2, 90, 0], [0, 1, 3]),  # the thesis's cases 1 to 4
        ([0, 1, 60, 65], [0, 1]),  # and its case 5
        ([179, -179, 178, 20], [0, 1, 2]),
        ([0, 50], [0, 1]),
        ([0, 1, 2, 80, -80, 3, 160, 4], [0, 1, 2, 5]),
    ],
)
def test_the_vote(phase_deg, trusted):
    assert np.flatnonzero(trusted_elements(np.exp(1j * np.radians(phase_deg)))).tolist() == trusted


@pytest.mark.parametrize(("middle", "band"), [(True, 10), (False, 0)])
def test_the_reference_band_keeps_its_phase(middle, band):
    frequency_hz, measured, _ = subbands(0, 50, bands=20)
    wide = concatenate(measured, frequency_hz, "extrapolation", middle_reference=middle)
    assert (wide.reference_band, wide.phase_std_deg.argmin()) == (band, band)
    np.testing.assert_allclose(wide.ctf.reshape(measured.shape)[:, band], measured[:, band])


HZ, CTF, _ = subbands(0, 50, bands=3)


@pytest.mark.parametrize(
    ("ctf", "frequency_hz", "options", "message"),
    [
        (CTF, HZ, {"method": "best"}, "Use one of joint"),
        (CTF, HZ, {"method": "overlap"}, "share none"),
        (CTF, HZ, {"method": "extrapolation", "gain_steps": True}, "phases only"),
        (CTF, HZ.ravel(), {}, "shape"),
        (CTF.T, HZ, {}, "shape"),
        ("text", HZ, {}, "arrays of numbers"),
        (CTF[..., :2], HZ[:, :2], {}, "4 tones"),
        (CTF * np.nan, HZ, {}, "nothing to concatenate"),
        (CTF + np.inf, HZ, {}, "infinite"),
        (CTF, HZ[:, ::-1], {}, "even steps"),
        (CTF, HZ[[0, 0, 1]], {}, "same frequencies"),
        (CTF, HZ + np.array([[0], [0], [1e9]]), {}, "cannot be related"),
    ],
)
def test_bad_input_is_refused(ctf, frequency_hz, options, message):
    with pytest.raises(InputError, match=message):
        concatenate(ctf, frequency_hz, **options)
