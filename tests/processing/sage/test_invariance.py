"""What says nothing about the channel must not change the answer."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

from benchmarks.yardstick.benches import imperfect
from benchmarks.yardstick.channels import with_tail
from processing.sage import estimate
from processing.statistics.spreads import path_statistics

SPREADS = ("delay_spread_s", "azimuth_spread_deg", "zenith_spread_deg")
CHANGES = st.tuples(st.floats(-np.pi, np.pi), st.floats(-8, 8), st.integers(0, 2**16), st.floats(-20, 20))


@cache
def sweeps_of(source, which):
    if source == "imperfect":
        scene = imperfect(which)
    elif source in ("white", "sector"):
        scene, _ = with_tail(which, imperfect(which, side=6, points=201), source, 3e-9, 0.5, rays=3000)
    elif source.suffix == ".mat":
        return loadmat(source)["CTF_mat"].reshape(16, 1, -1)[which], np.linspace(55e9, 65e9, 1001), np.zeros((1, 3))
    else:
        with np.load(source) as stored:
            position_m = stored["position_m"]
            central = (np.abs(position_m - position_m.mean(0)) < which / 2 * 3.82e-3).all(1)
            return stored["ctf"][central], stored["frequency_hz"], position_m[central]
    return scene.ctf, scene.freq, scene.pos


def figures(ctf, frequency_hz, position_m):
    statistics = path_statistics(estimate(ctf, frequency_hz, position_m))
    return statistics.path_count, [
        getattr(statistics, prefix + name) for name in SPREADS for prefix in ("", "specular_")
    ]


@cache
def unchanged(*case):
    return figures(*sweeps_of(*case))


def check(case, changes):
    (ctf, frequency_hz, position_m), (phase, decades, seed, shift_m) = sweeps_of(*case), changes
    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(len(ctf)), slice(None, None, rng.choice([-1, 1]))
    changed = ctf[rows, columns].astype(complex) * 10**decades * np.exp(1j * phase)
    count, spreads = figures(changed, frequency_hz[columns], position_m[rows] + shift_m * rng.random(3))
    assert count == unchanged(*case)[0]
    assert spreads == pytest.approx(unchanged(*case)[1], rel=0.01, abs=0, nan_ok=True)


@pytest.mark.parametrize("source", ["imperfect", "white", "sector"])
@settings(max_examples=8)
@given(seed=st.integers(0, 3), changes=CHANGES)
def test_imperfect_scenes(source, seed, changes):
    check((source, seed), changes)


@pytest.mark.parametrize("pair", range(16))
@settings(max_examples=3)
@given(changes=CHANGES)
def test_a_real_room(shared_data, pair, changes):
    check((shared_data / "room-60ghz" / "CTF2.mat", pair), changes)


@pytest.mark.parametrize(("name", "side"), [("plane00-centre", 7), ("plane05-centre", 7), ("plane00-full", 11)])
@settings(max_examples=4)
@given(changes=CHANGES)
def test_a_real_horn(shared_data, name, side, changes):
    check((shared_data / "ka-band-horn" / f"{name}.npz", side), changes)
