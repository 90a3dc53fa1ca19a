from dataclasses import replace

import numpy as np
import pytest

from benchmarks.estimator.scoring import paths_of, scored
from benchmarks.yardstick.scenes import office
from processing.base.errors import InputError
from processing.sage import Classic, estimate

SCENE = office(0, n=4, points=201, paths=3, snr_db=30)
CTF, HZ, POSITION = SCENE.ctf, SCENE.freq, SCENE.pos


def with_value(array, value):
    changed = array.copy()
    changed.flat[5] = value
    return changed


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"ctf": with_value(CTF, np.nan)}, r"NaN.*\[0, 5\]"),
        ({"ctf": with_value(CTF, np.inf)}, "infinite"),
        ({"ctf": 0 * CTF}, "all zeros"),
        ({"ctf": CTF.T}, "Transpose"),
        ({"ctf": CTF.reshape(4, 4, -1)}, "shape"),
        ({"ctf": CTF[:0]}, "shape"),
        ({"ctf": np.abs(CTF)}, "is real"),
        ({"ctf": np.ma.masked_equal(with_value(CTF, 7), 7)}, "masked"),
        ({"ctf": "sweeps.npz"}, "numbers"),
        ({"frequency_hz": HZ / 1e9}, "in hertz"),
        ({"frequency_hz": HZ - HZ.mean()}, "offsets"),
        ({"frequency_hz": np.geomspace(10e9, 12e9, 201)}, "evenly spaced"),
        ({"frequency_hz": with_value(HZ, HZ[4])}, "evenly spaced"),
        ({"frequency_hz": HZ[:3], "ctf": CTF[:, :3]}, "at least 4"),
        ({"position_m": POSITION * 1000}, "millimetres"),
        ({"position_m": POSITION * 100}, "centimetres"),
        ({"position_m": POSITION[:, :2]}, r"\(16, 3\)"),
        ({"position_m": with_value(POSITION, np.nan)}, "position_m holds 1 NaN"),
        ({"position_m": None}, "give their positions"),
        ({"position_m": None, "pointing_deg": np.c_[np.arange(16), np.full(16, 90)]}, "Give the pattern"),
        ({"pointing_deg": [0, 90, 0]}, "pointing_deg"),
        ({"wavefront": "round"}, "'plane' or 'spherical'"),
        ({"max_paths": 0}, "max_paths"),
        ({"max_paths": 2.5}, "max_paths"),
        ({"dynamic_range_db": -40}, "dynamic_range_db"),
        ({"phase_center_m": 80}, "in metres"),
        ({"pattern": "horn"}, "pattern"),
        ({"front": [1, 0, 0]}, "neither side"),
        ({"start": []}, "start"),
        ({"classic": True}, "Classic"),
        ({"classic": Classic(), "wavefront": "spherical"}, "only plane waves"),
        ({"classic": Classic(delay_step_s=0.1)}, "delay_step_s"),
    ],
)
def test_bad_input_is_refused_with_its_cause(wrong, cause):
    with pytest.raises(InputError, match=cause):
        estimate(**{"ctf": CTF, "frequency_hz": HZ, "position_m": POSITION} | wrong)


@pytest.mark.parametrize(
    "changes",
    [
        {"ctf": CTF[:, ::-1], "freq": HZ[::-1]},
        {"ctf": np.asfortranarray(CTF.astype(np.complex64)), "freq": HZ.astype(np.float32)},
        {"ctf": CTF.tolist(), "freq": HZ.astype(np.int64), "pos": POSITION.tolist()},
        {"ctf": np.vstack([CTF, CTF]), "pos": np.vstack([POSITION, POSITION])},
    ],
)
def test_other_spellings_of_the_same_data_give_the_same_paths(changes):
    assert scored(SCENE, paths := paths_of(replace(SCENE, **changes)))["found"] == len(paths) == 3


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_the_unit_of_the_sweeps_does_not_matter(scale):
    assert estimate(CTF * scale, HZ, POSITION).gain / scale == pytest.approx(paths_of(SCENE).gain, rel=1e-3)


def test_sweeps_of_zeros_are_left_out_with_a_warning():
    paths = estimate(CTF * (np.arange(16) > 3)[:, None], HZ, POSITION)
    assert scored(SCENE, paths)["found"] == len(paths) == 3 and "4 sweep(s) hold only zeros" in paths.warnings[0]


def test_the_input_is_left_as_it_was():
    ctf, position_m = CTF.astype(np.complex64), POSITION + 1
    estimate(ctf, HZ, position_m)
    assert (ctf == CTF.astype(np.complex64)).all() and (position_m == POSITION + 1).all()
