"""Data that the model does not fit exactly."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.estimator.scoring import paths_of, scored
from benchmarks.yardstick import channels
from benchmarks.yardstick.scenes import office, unit, ura
from processing.sage import estimate

ACROSS = np.linspace(-1, 1, 401)
RNG = np.random.default_rng(0)
FLAWS = {
    "gain droops by 1 dB": 10 ** (-(ACROSS**2) / 20),
    "gain droops by 3 dB": 10 ** (-3 * ACROSS**2 / 20),
    "gain rises": (1 + ACROSS / 11) ** 1.5,
    "ripple": 1 + 0.05 * np.cos(7 * ACROSS),
    "dispersion": np.exp(0.4j * ACROSS**2),
    "phase drifts": np.exp(1j * np.cumsum(RNG.normal(0, 0.03, (100, 1)), axis=0)),
    "phase jitters": np.exp(1j * RNG.normal(0, 0.1, (100, 1))),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_flaws_of_the_equipment_split_no_path(flaw):
    scene = office(0, paths=12, snr_db=50)
    result = scored(scene, paths_of(replace(scene, ctf=scene.ctf * FLAWS[flaw])))
    assert (result["found"], result["false"]) == (12, 0)


def test_weak_paths_at_the_delay_of_a_strong_one_are_kept_when_the_data_are_clean():
    direction = unit(np.array([0.0, 2, 4]), np.full(3, 0.8))
    scene = channels.scene_of(
        0, np.linspace(10e9, 12e9, 401), ura(10, 0.012), [1e-8] * 3, direction, [1, 0.03, 0.02], 30
    )
    assert scored(scene, paths_of(scene))["found"] == 3


def test_sweeps_without_a_common_phase_are_warned_of():
    scene = office(0, paths=5)
    paths = paths_of(replace(scene, ctf=scene.ctf * np.exp(2j * np.pi * np.random.default_rng(0).random((100, 1)))))
    assert len(paths) == 0 and "drift of phase" in paths.warnings[0]


def horn(shared_data, name):
    with np.load(shared_data / "ka-band-horn" / f"{name}.npz") as stored:
        return estimate(stored["ctf"], stored["frequency_hz"], stored["position_m"]), stored["ctf"]


@pytest.mark.parametrize(
    ("name", "delay_ns", "zenith_deg", "power_db"),
    [("plane00-centre", 1.896, 0.9, -8.0), ("plane05-centre", 2.064, 1.2, -5.5)],
)
def test_a_real_horn_stays_one_main_path(shared_data, name, delay_ns, zenith_deg, power_db):
    paths, _ = horn(shared_data, name)
    assert len(paths) == 1
    assert paths.delay_s[0] * 1e9 == pytest.approx(delay_ns, abs=0.01)
    assert paths.zenith_deg[0] == pytest.approx(zenith_deg, abs=1)
    assert paths.power_db[0] == pytest.approx(power_db, abs=0.5)


def test_a_near_field_beam_gives_no_cancelling_paths(shared_data):
    paths, ctf = horn(shared_data, "plane00-full")
    assert 0.5 < np.sum(np.abs(paths.gain) ** 2) / (paths.explained * np.mean(np.abs(ctf) ** 2)) < 2
    assert any("explain only" in warning for warning in paths.warnings)
