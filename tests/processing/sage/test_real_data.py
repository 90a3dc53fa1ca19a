"""Data that the model does not fit exactly."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.estimator.scoring import direction_of, paths_of, scored, spreads
from benchmarks.yardstick import channels
from benchmarks.yardstick.scenes import office, synthesize, unit, ura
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


@pytest.mark.parametrize(("seed", "kind"), [(0, "white"), (1, "white"), (2, "white"), (0, "isotropic"), (0, "sector")])
def test_a_diffuse_tail_is_reported_and_kept_out_of_the_list(seed, kind):
    scene = channels.over_tail(seed, kind, 20e-9)
    paths = paths_of(scene)
    result = scored(scene, paths)
    assert result["found"] >= 15 and result["false"] <= 3
    assert paths.diffuse_decay_s == pytest.approx(20e-9, rel=0.15)
    assert paths.diffuse_onset_s == pytest.approx(scene.delay[0], abs=0.5e-9)
    assert paths.diffuse_power / np.mean(np.abs(scene.ctf) ** 2) == pytest.approx(0.3, abs=0.03)
    assert paths.explained == pytest.approx(0.7, abs=0.03)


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
    assert len(paths) <= 20 and (paths.power_db[1:] < power_db - 15).all()
    assert paths.delay_s[0] * 1e9 == pytest.approx(delay_ns, abs=0.01)
    assert paths.zenith_deg[0] == pytest.approx(zenith_deg, abs=1)
    assert paths.power_db[0] == pytest.approx(power_db, abs=0.5)


def test_a_near_field_beam_gives_no_cancelling_paths(shared_data):
    paths, ctf = horn(shared_data, "plane00-full")
    assert 0.5 < np.sum(np.abs(paths.gain) ** 2) / (paths.explained * np.mean(np.abs(ctf) ** 2)) < 2
    assert any("explain only" in warning for warning in paths.warnings)


@pytest.mark.parametrize("seed", [30, 31])
def test_a_dense_bundle_of_rays_is_not_overstated_by_waves_that_cancel(seed):
    rng, rays = np.random.default_rng(seed), 150
    freq, pos, later = np.linspace(59e9, 61e9, 201), ura(8, 2.5e-3), rng.exponential(3e-9, rays)
    delay = np.r_[10e-9, 12e-9 + later]
    direction = unit(*np.radians([np.r_[-90, rng.normal(90, 8, rays)], np.r_[40, rng.normal(40, 4, rays)]]))
    gain = np.r_[1, 0.1 * channels.white(rng, (rays,)) * np.exp(-later / 3e-9)]
    paths = paths_of(channels.scene_of(seed, freq, pos, delay, direction, gain, snr_db=30))
    received = np.mean(np.abs(synthesize(freq, pos, delay[1:], direction[1:], gain[1:])) ** 2)
    assert abs(10 * np.log10(np.sum(np.abs(paths.gain[paths.azimuth_deg > 0]) ** 2) / received)) < 2


def test_a_ray_traced_room_keeps_its_spreads(shared_data):
    scene = channels.listed_room(0, shared_data / "ray-traced" / "lecture-room.csv")
    paths = paths_of(scene)
    true = spreads(scene.delay, scene.direction, scene.gain)
    assert spreads(paths.delay_s, direction_of(paths), paths.gain) / true == pytest.approx([1, 1], abs=0.1)
