"""`chansounder process` on other people's measurements."""

import json

import numpy as np
import pytest
from scipy.io import loadmat

from chansounder.cli import main

ROOM_HZ = np.linspace(55e9, 65e9, 1001)


def summary_of(source, folder, *options):
    assert main(["process", str(source), "-o", str(folder), "--no-figures", *options]) == 0
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))["captures"][0]


def profile_spread_ns(sweep, range_db):
    """Of a plain inverse transform with a Hann window. The noise lies 48 dB under its peak."""
    power = np.abs(np.fft.ifft(sweep * np.hanning(len(sweep)), 8 * len(sweep))) ** 2
    kept = np.flatnonzero(power > power.max() * 10 ** (-range_db / 10))
    return np.sqrt(np.cov(100 * kept / len(power), aweights=power[kept], ddof=0))


@pytest.mark.parametrize("pair", list(np.ndindex(4, 4)), ids=str)
def test_a_real_room_has_its_main_path_and_the_spread_of_its_profile(shared_data, tmp_path, pair):
    sweep = loadmat(shared_data / "room-60ghz" / "CTF2.mat")["CTF_mat"][pair]
    np.savez(tmp_path / "pair.npz", ctf=sweep[None], frequency_hz=ROOM_HZ, position_m=np.zeros((1, 3)))
    found = summary_of(tmp_path / "pair.npz", tmp_path)
    assert found["strongest_delay_ns"] == pytest.approx(8.285, abs=0.01)
    assert found["delay_spread_ns"] == pytest.approx(profile_spread_ns(sweep, 40), rel=0.1)
    assert found["delay_spread_ns"] == pytest.approx(found["profile_delay_spread_ns"], rel=0.1)
    assert found["path_loss_db"] == pytest.approx(-10 * np.log10(np.mean(np.abs(sweep) ** 2)), abs=0.1)
    assert found["doubts"] == {}
    narrow = summary_of(tmp_path / "pair.npz", tmp_path / "narrow", "--dynamic-range", "30")
    assert narrow["delay_spread_ns"] == pytest.approx(profile_spread_ns(sweep, 30), rel=0.1)


def test_a_real_horn_has_its_main_path(shared_data, tmp_path):
    found = summary_of(shared_data / "ka-band-horn" / "plane00-centre.npz", tmp_path)
    assert found["strongest_delay_ns"] == pytest.approx(1.896, abs=0.01)
    assert found["strongest_zenith_deg"] == pytest.approx(0.9, abs=0.5)
    assert found["strongest_power_db"] == pytest.approx(-8.0, abs=0.5)
    assert found["doubts"] == {}
