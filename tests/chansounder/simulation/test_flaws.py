"""Each flaw of the simulated bench, against a closed form or plain geometry."""

import numpy as np
import pytest

import chansounder as cs
from acquisition.formats.model_file import model_text
from acquisition.plan.loader import parse_campaign
from chansounder.measuring.templates import shipped_campaigns
from chansounder.simulation.world import build_world, true_paths
from processing.base.errors import InputError
from sim_instruments.core.clock import VirtualClock
from tests.support.campaigns import OFFICE, edited
from tests.support.models import example_models

C = 299_792_458.0
FREQUENCY_HZ = np.linspace(26e9, 30e9, 801)
CENTER_HZ = FREQUENCY_HZ[400:401]
TX_M, RX_M = np.array([4, 2.2, 2.6]), np.array([1, 3, 1.45])
APART_M = np.linalg.norm(TX_M - RX_M)
ROOM = [7.2, 7.2, 3]
GRID_M = [(x * 4e-3, y * 4e-3) for x in range(-7, 8) for y in range(-7, 8)]


class Bench:
    """The office's world, in free space unless told, with the antenna at offsets from the scan's centre."""

    def __init__(self, changes=None, **simulation):
        self.campaign = parse_campaign(edited(OFFICE, {"simulation": simulation} | (changes or {})))
        self.world = build_world(self.campaign, VirtualClock())

    def sweep(self, x_m=0.0, y_m=0.0, azimuth_deg=0.0, frequency_hz=FREQUENCY_HZ, creep_m=0.0):
        self.world.mount("x", lambda time_s: x_m + creep_m * time_s)
        self.world.mount("y", lambda time_s: 0.3 + y_m + 0 * time_s)
        self.world.mount("azimuth", lambda time_s: azimuth_deg + 0 * time_s)
        time_s = np.linspace(0, 1, len(frequency_hz))
        return self.world.transmission(frequency_hz, time_s) / self.world.cables.response(frequency_hz)

    def scan(self, places_m=GRID_M, frequency_hz=CENTER_HZ):
        return np.array([self.sweep(*place_m, frequency_hz=frequency_hz) for place_m in places_m])

    def truth(self, **options):
        return true_paths(self.campaign, self.campaign.sites[0], self.campaign.bands[0], **options)


def friis(distance_m, frequency_hz=FREQUENCY_HZ):
    return C / (4 * np.pi * frequency_hz * distance_m) * np.exp(-2j * np.pi * frequency_hz * distance_m / C)


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def flaws(**simulation):
    given = Bench(**simulation).campaign.simulation
    diffuse = given.diffuse and (given.diffuse.share, given.diffuse.decay_s)
    return given.antenna_ripple_db, given.phase_center_travel_m, given.cable_flex_deg, given.stage_error_m, diffuse


def saved(folder, model):
    (folder / "model.json").write_text(model_text(model), encoding="utf-8")
    return str(folder / "model.json")


def test_one_key_sets_all_flaws_and_each_key_overrides_it(tmp_path):
    assert flaws(room=ROOM) == (0, 0, 0, 0, None)
    assert flaws(room=ROOM, bench="Typical") == (1, 3e-4, 2, 5e-5, (0.1, 1e-8))
    changed = flaws(room=ROOM, bench="typical", cable_flex=0, stage_error="1 mm", diffuse={"share": "50%"})
    assert changed == (1, 3e-4, 0, 1e-3, (0.5, 1e-8))
    assert flaws(diffuse={"decay": "4 ns"}) == (0, 0, 0, 0, (0.1, 4e-9))
    for roomless in ({}, {"room": ROOM, "model": saved(tmp_path, example_models()[0])}):
        assert flaws(bench="typical", **roomless) == (1, 3e-4, 2, 5e-5, None)
    with pytest.raises(InputError, match=r"simulation\.diffuse: the model gives all the paths"):
        flaws(diffuse={"share": 0.2}, **roomless)


@pytest.mark.parametrize(
    ("simulation", "words"),
    [
        ({"bench": "typcal"}, "typical"),
        ({"antenna_ripple": "-1 dB"}, "antenna_ripple"),
        ({"phase_center_travel": 0.3}, "phase_center_travel"),
        ({"stage_error": "2 deg"}, "must be a length"),
        ({"cable_flex": "2 mm"}, "must be an angle"),
        ({"diffuse": {"share": "100%"}}, r"diffuse\.share"),
        ({"diffuse": {"decay": 10}}, r"diffuse\.decay"),
    ],
)
def test_impossible_flaws_are_refused(simulation, words):
    with pytest.raises(InputError, match=words):
        Bench(**simulation)


def test_flaws_set_to_zero_leave_the_ideal_sweep():
    none = {"antenna_ripple": 0, "phase_center_travel": 0, "cable_flex": 0, "stage_error": 0, "diffuse": {"share": 0}}
    assert np.array_equal(Bench(room=ROOM, bench="typical", **none).sweep(), Bench(room=ROOM).sweep())


def test_back_to_back_sweep_holds_no_flaw():
    bench = Bench(room=ROOM, bench="typical")
    bench.world.read_screen("chansounder: site 1, band 1, back to back")
    np.testing.assert_allclose(bench.sweep(0.02), 10**-1.5)


@pytest.mark.parametrize("seed", [0, 1])
def test_ripple_is_two_late_echoes_that_all_paths_and_places_share(seed):
    ripple = Bench(antenna_ripple="2 dB", seed=seed).sweep() / friis(APART_M)
    level_db = 20 * np.log10(abs(ripple))
    assert (level_db.min(), level_db.max()) == pytest.approx((-1, 1), abs=0.04)
    assert np.ptp(level_db) == pytest.approx(2, abs=0.005)
    profile = abs(np.fft.ifft(ripple * np.hanning(801))) / 0.5  # in steps of 0.25 ns
    assert profile[2:4].max() > 0.04 < profile[6:10].max()
    assert profile[-20:-2].max() < 0.002
    in_room = Bench(room=ROOM, antenna_ripple="2 dB", seed=seed).sweep(0.02) / Bench(room=ROOM).sweep(0.02)
    np.testing.assert_allclose(in_room, ripple, rtol=1e-8)


@pytest.mark.parametrize("creep_m", [0, 1e-12], ids=["at rest", "in motion"])
@pytest.mark.parametrize(("travel_m", "azimuth_deg"), [(3e-4, 0), (2e-3, 75), (2e-3, 180), (2e-2, -40)])
def test_phase_centre_travels_along_boresight(travel_m, azimuth_deg, creep_m):
    ahead_m = travel_m * (np.exp(np.linspace(-1, 1, 801)) - 1) / (np.e - 1 / np.e)
    assert np.ptp(ahead_m) == pytest.approx(travel_m)
    boresight = [np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg)), 0]
    place_m = RX_M + np.outer(ahead_m, boresight)
    echo_m = np.array([-2, 5, 1])
    lead_m, last_m = np.linalg.norm(echo_m - TX_M), np.linalg.norm(echo_m - place_m, axis=1)
    echo = last_m[400] / APART_M * friis(last_m) * np.exp(-2j * np.pi * FREQUENCY_HZ * lead_m / C)
    expected = friis(np.linalg.norm(TX_M - place_m, axis=1)) + echo
    bench = Bench(phase_center_travel=travel_m, scatterers=[{"position": echo_m.tolist(), "power": 0}])
    error = bench.sweep(azimuth_deg=azimuth_deg, creep_m=creep_m) - expected
    assert abs(error).max() < (2e-4 + travel_m) * abs(friis(APART_M)).max()  # the wave is plane over the travel


def test_phase_centre_travels_in_a_model_that_rings_on(tmp_path):
    model = saved(tmp_path, example_models()[1])
    swept = Bench(model=model, phase_center_travel="1 mm").sweep()[-1]
    ahead_m = 1e-3 * (np.e - 1) / (np.e - 1 / np.e)
    assert swept == pytest.approx(Bench(model=model).sweep(ahead_m)[-1], rel=2e-3)


def test_cable_flex_is_a_length_that_is_partly_smooth_and_mostly_repeats():
    bench, edges_hz = Bench(cable_flex="2 deg"), FREQUENCY_HZ[::400]
    ideal = Bench().scan(frequency_hz=edges_hz)
    first, second = (bench.scan(frequency_hz=edges_hz) / ideal for _ in range(2))
    phase_deg = np.angle(first, deg=True)
    np.testing.assert_allclose(abs(first), 1)
    np.testing.assert_allclose(phase_deg, np.outer(phase_deg[:, 1], edges_hz / 28e9), atol=1e-6)
    assert rms(phase_deg[:, 1]) == pytest.approx(2, rel=0.1)
    assert rms(np.angle(second / first, deg=True)[:, 1]) == pytest.approx(2 * np.sqrt(2 * 0.1), rel=0.15)
    grid_deg = phase_deg[:, 1].reshape(15, 15)
    assert np.corrcoef(grid_deg[1:].ravel(), grid_deg[:-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.12)
    assert np.array_equal(bench.sweep(), bench.sweep())


def test_cable_flexes_when_the_antenna_only_turns():
    limits = {"azimuth": ["-180 deg", "180 deg"]}
    changes = {"instruments.positioner.limits": limits, "scan": {"kind": "rda", "step": "2 deg"} | limits}
    bench, ideal = Bench(changes, cable_flex="5 deg"), Bench(changes).sweep(frequency_hz=CENTER_HZ)
    turned = [bench.sweep(azimuth_deg=each, frequency_hz=CENTER_HZ) for each in range(-180, 180, 2)]
    assert np.std(np.angle(turned / ideal, deg=True)) == pytest.approx(5, rel=0.1)


def test_stage_error_is_one_offset_that_each_path_sees_from_its_direction():
    def longer_m(direction):
        site = {"sites.0.tx": (RX_M + 50 * np.array(direction)).tolist()}
        ratio = Bench(site, stage_error="0.2 mm").scan() / Bench(site).scan()
        return -np.angle(ratio[:, 0]) * C / (2 * np.pi * 28e9)

    along_m = np.array([longer_m(axis) for axis in np.eye(3)])
    assert [rms(each) for each in along_m] == pytest.approx([2e-4] * 3, rel=0.15)
    slant = np.array([2, -1, 2]) / 3
    np.testing.assert_allclose(longer_m(slant), slant @ along_m, atol=1e-6)


def test_stage_repeats_to_a_tenth_of_its_error():
    bench = Bench(stage_error="0.2 mm")
    apart_m = np.angle(bench.scan() / bench.scan()) * C / (2 * np.pi * 28e9)
    assert rms(apart_m) == pytest.approx(np.sqrt(2) * 2e-5, rel=0.15)


@pytest.mark.parametrize("share", [0.1, 0.9])
def test_diffuse_rays_have_their_share_and_decay_and_follow_the_direct_path(share):
    bench = Bench(room=ROOM, direct_loss="6 dB", diffuse={"share": share, "decay": "7 ns"})
    specular, rays = bench.truth(), bench.truth(with_diffuse=True)
    assert np.array_equal(specular.gain, Bench(room=ROOM, direct_loss="6 dB").truth().gain)
    diffuse = ~np.isin(rays.gain, specular.gain)
    power, excess_ns = abs(rays.gain[diffuse]) ** 2, (rays.delay_s[diffuse] - APART_M / C) * 1e9
    assert power.sum() / np.sum(abs(rays.gain) ** 2) == pytest.approx(share)
    assert power.max() < 0.0011 * power.sum()
    assert 0 < excess_ns.min() < 0.01
    for after_ns in (2, 7, 21):
        assert power[excess_ns > after_ns].sum() / power.sum() == pytest.approx(np.exp(-after_ns / 7), rel=0.01)


@pytest.mark.parametrize("frequency_hz", [FREQUENCY_HZ, np.geomspace(26e9, 30e9, 9), CENTER_HZ])
def test_true_rays_add_up_to_the_sweep(frequency_hz):
    horn = {"kind": "horn", "gain": 10, "beamwidth": 55}
    bench = Bench({"antennas": {"tx": horn, "rx": horn}}, room=ROOM, diffuse={"share": 0.9})
    rays = bench.truth(with_diffuse=True)
    expected = np.exp(-2j * np.pi * np.outer(frequency_hz - 28e9, rays.delay_s)) @ rays.gain * 28e9 / frequency_hz
    np.testing.assert_allclose(bench.sweep(frequency_hz=frequency_hz), expected, atol=1e-4 * rms(expected))


def test_a_moving_stage_and_a_person_meet_the_same_diffuse_field():
    options = {"diffuse": {"share": 0.9}, "phase_center_travel": "2 mm"}
    bench, few_hz = Bench(**options), FREQUENCY_HZ[::80]
    places_m = np.linspace(0, 0.02, len(few_hz))
    at_rest = np.array([bench.sweep(x_m, frequency_hz=few_hz) for x_m in places_m])
    atol = 2e-4 * rms(at_rest)
    np.testing.assert_allclose(bench.sweep(frequency_hz=few_hz, creep_m=0.02), at_rest.diagonal(), atol=atol)
    blocked = Bench(people=[{"start": 0, "duration": 9, "loss": 200}], **options).sweep(frequency_hz=few_hz)
    direct = Bench(phase_center_travel="2 mm").sweep(frequency_hz=few_hz)
    np.testing.assert_allclose(blocked, at_rest[0] - direct, atol=atol)


def test_diffuse_field_repeats_and_is_correlated_as_waves_from_all_sides_are():
    places_m = [(x_m, 0) for x_m in (0, 1e-3, 2.5e-3, 5.35e-3, 7.6e-3, 0)]
    bench = Bench(diffuse={"share": 0.5, "decay": "100 ns"})
    field = bench.scan(places_m, FREQUENCY_HZ) - Bench().scan(places_m, FREQUENCY_HZ)
    assert np.array_equal(field[0], field[-1])
    assert rms(field) == pytest.approx(rms(friis(APART_M)), rel=0.05)
    correlation = field @ field[0].conj() / np.vdot(field[0], field[0])
    np.testing.assert_allclose(correlation, np.sinc(2 * np.array(places_m)[:, 0] * 28e9 / C), atol=0.08)


def test_no_diffuse_power_comes_before_the_direct_path_at_the_end_of_a_long_scan():
    field = Bench(diffuse={"decay": "2 ns"}).sweep(-0.3) - Bench().sweep(-0.3)
    after_direct = field / friis(np.linalg.norm(TX_M - RX_M + [0.3, 0, 0]))
    profile = abs(np.fft.ifft(after_direct * np.hanning(801))) ** 2
    assert profile[-40:-2].sum() < 1e-4 * profile.sum()


def test_diffuse_power_passes_through_both_antennas():
    def power(**antennas):
        changes = {"antennas": antennas} if antennas else {}
        bench, ideal = Bench(changes, diffuse={"decay": "100 ns"}), Bench(changes)
        return np.array(
            [rms(bench.sweep(azimuth_deg=each) - ideal.sweep(azimuth_deg=each)) ** 2 for each in range(0, 360, 30)]
        )

    def mean_gain(gain_dbi, beamwidth_deg):
        return 10 ** (gain_dbi / 10) * (np.radians(beamwidth_deg) ** 2 / (16 * np.log(2)) + 1e-5)

    isotropic = power()
    fixed = power(tx={"kind": "horn", "gain": 30, "beamwidth": 2}) / isotropic
    assert fixed == pytest.approx(np.full(12, mean_gain(30, 2)), rel=0.01)
    turned = power(rx={"kind": "horn", "gain": 10, "beamwidth": 30}) / isotropic
    assert turned.mean() == pytest.approx(mean_gain(10, 30), rel=0.15)
    assert np.std(turned) > 0.03 * turned.mean()


def test_a_sites_bands_share_its_diffuse_rays_and_another_site_or_seed_has_others():
    sites = [{"name": name, "tx": TX_M.tolist(), "rx": RX_M.tolist()} for name in "ab"]
    bands = [{"name": name, "center": f"{name} GHz", "span": "1 GHz", "points": 401} for name in ("28", "38")]

    def delays_s(seed, site, band):
        campaign = Bench({"sites": sites, "bands": bands}, diffuse={"share": 0.1}, seed=seed).campaign
        return true_paths(campaign, campaign.sites[site], campaign.bands[band], with_diffuse=True).delay_s

    assert np.array_equal(delays_s(0, 0, 0), delays_s(0, 0, 1))
    assert not np.array_equal(delays_s(0, 0, 0), delays_s(0, 1, 0))
    assert not np.array_equal(delays_s(0, 0, 0), delays_s(1, 0, 0))


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("starter", {"scan.shape": [2, 2]}),
        ("wu-cube", {"scan.count": 2, "antennas": None}),
        ("choi-reflector", {"bands.0.span": "64 MHz", "simulation.receiver.coupling": "-100 dB"}),
    ],
    ids=["analyser", "generator", "sub-band"],
)
def test_every_rig_measures_the_flawed_world(tmp_path, name, changes):
    flawed = {"bench": "typical", "diffuse": {"share": 0.8, "decay": "30 ns"}, "noise_figure": 0, "stage_error": 0}
    site = {"sites": [{"name": "a", "tx": TX_M.tolist(), "rx": RX_M.tolist()}], "simulation": flawed}
    text = edited(shipped_campaigns()[name], site | changes)
    (tmp_path / "campaign.yaml").write_text(text, encoding="utf-8")
    cs.run(tmp_path / "campaign.yaml", tmp_path, simulate=True, process=False)
    capture = cs.load(next(tmp_path.glob("*.h5")))
    world = build_world(parse_campaign(text), VirtualClock())
    offset_m = capture.position_m - capture.position_m.mean(axis=0)
    expected = world.transmission(capture.frequency_hz, 0.0, offset_m) / world.cables.response(capture.frequency_hz)
    assert rms(abs(capture.ctf) - abs(expected)) < 0.05 * rms(expected)
    assert np.std(abs(capture.ctf)) > 0.25 * rms(expected)  # the direct path alone would be flat
    assert len(next(tmp_path.glob("*_true_paths.csv")).read_text(encoding="utf-8").splitlines()) == 2
