"""The world against closed forms."""

import numpy as np
import pytest

from processing.sounding.antennas import Horn, Tabulated
from sim_instruments.core.clock import VirtualClock
from sim_instruments.world.cables import CableDrift, Cables
from sim_instruments.world.link import World
from sim_instruments.world.people import Person
from sim_instruments.world.scene import PlacedAntenna, Scene
from sim_instruments.world.sources import image_sources
from tests.support.worlds import FIXED_M, MOVING_M, simple_world

C = 299_792_458.0
FREQUENCY_HZ = np.linspace(26e9, 30e9, 201)
IDEAL = Cables(0, 0, 0)
THRU, ANTENNAS = "chansounder: site 1, band 1, back to back", "chansounder: site 1, band 1, antennas"


def friis(distance_m, frequency_hz=FREQUENCY_HZ):
    return C / (4 * np.pi * frequency_hz * distance_m) * np.exp(-2j * np.pi * frequency_hz * distance_m / C)


def ideal_world(**options):
    return simple_world(VirtualClock(), cables=IDEAL, **options)


def scene_world(moving, fixed, room_m=None):
    scene = Scene(image_sources(fixed.radiates_from_m, room_m, 1, 0.0), moving, fixed, np.zeros(3), 28e9)
    return World(VirtualClock(), [[scene]], np.ones_like, IDEAL)


@pytest.mark.parametrize(
    "frequency_hz", [FREQUENCY_HZ, np.geomspace(1e9, 60e9, 50), np.array([28e9]), np.full(9, 6e10)]
)
def test_free_space_is_friis(frequency_hz):
    np.testing.assert_allclose(ideal_world().transmission(frequency_hz, 0.0), friis(3.0, frequency_hz), rtol=1e-9)


def test_room_equals_mirroring_wall_by_wall():
    room_m = (7.2, 5.0, 3.0)
    bounces = {tuple(FIXED_M): 0}
    for order in (1, 2):
        for point in list(bounces):
            for axis in range(3):
                for wall_m in (0.0, room_m[axis]):
                    image = np.array(point)
                    image[axis] = 2 * wall_m - image[axis]
                    bounces.setdefault(tuple(image.round(9)), order)
    expected = sum((-(10**-0.4)) ** n * friis(np.linalg.norm(image - MOVING_M)) for image, n in bounces.items())
    assert len(bounces) == 25
    np.testing.assert_allclose(ideal_world(room_m=room_m).transmission(FREQUENCY_HZ, 0.0), expected, atol=1e-12)


def test_each_point_of_a_sweep_sees_the_stage_where_it_was():
    world = ideal_world()
    world.mount("x", lambda time_s: 0.02 * time_s)
    time_s = np.linspace(0, 2, len(FREQUENCY_HZ))
    np.testing.assert_allclose(world.transmission(FREQUENCY_HZ, time_s), friis(3 - 0.02 * time_s), rtol=1e-9)
    np.testing.assert_allclose(world.transmission(FREQUENCY_HZ, 5.0), friis(2.9), rtol=1e-9)


def test_elements_have_their_exact_distances():
    response = ideal_world().transmission(FREQUENCY_HZ, 0.0, [[0, 0, 0], [0, 4, 0]])
    np.testing.assert_allclose(response, [friis(3.0), friis(5.0)], rtol=1e-9)


def test_turned_horn_is_3_db_down_at_half_its_beamwidth_and_swings_its_phase_centre():
    world = scene_world(
        PlacedAntenna(MOVING_M, Horn(25, 10), phase_center_m=0.1), PlacedAntenna(np.add(MOVING_M, [3e3, 0, 0]))
    )
    world.mount("azimuth", lambda time_s: time_s)
    np.testing.assert_allclose(world.transmission(FREQUENCY_HZ, 0.0), 10**1.25 * friis(2999.9), rtol=1e-6)
    expected = 10**1.25 / np.sqrt(2) * friis(3e3 - 0.1 * np.cos(np.radians(5)))
    np.testing.assert_allclose(world.transmission(FREQUENCY_HZ, 5.0), expected, rtol=1e-3)


def test_fixed_horn_aimed_at_the_ceiling_lights_only_that_bounce():
    fixed = PlacedAntenna(FIXED_M, Horn(20, 5, floor_db=-200), pointing_deg=(180, 45))
    world = scene_world(PlacedAntenna(MOVING_M), fixed, np.array([7.0, 7.0, 3.0]))
    np.testing.assert_allclose(world.transmission(FREQUENCY_HZ, 0.0), -10 * friis(3 * np.sqrt(2)), rtol=1e-6)


def test_a_bounce_leaves_and_arrives_on_the_side_of_its_wall():
    """The bounce off the wall at y = 0 leaves 53 degrees to the left of -x, and comes from 37 to the left of -y."""
    left_only = Tabulated(np.array([-60.0, 0, 1, 60, 61]), np.array([89.0, 90, 91]), np.full((5, 3), -400.0))
    left_only.table_dbi[2:4, 1] = 6
    fixed = PlacedAntenna(FIXED_M, left_only, pointing_deg=(180, 90))
    room_m = np.array([7.0, 70.0, 3.0])
    world = scene_world(PlacedAntenna(MOVING_M), fixed, room_m)
    np.testing.assert_allclose(world.transmission(FREQUENCY_HZ, 0.0), -(10**0.3) * friis(5.0), rtol=1e-6)
    world = scene_world(PlacedAntenna(MOVING_M, left_only, pointing_deg=(-90, 90)), fixed, room_m)
    np.testing.assert_allclose(world.transmission(FREQUENCY_HZ, 0.0), -(10**0.6) * friis(5.0), rtol=1e-6)


def test_cables_have_their_loss_delay_and_ripple():
    frequency_hz = np.linspace(27.5e9, 28.5e9, 4001)
    assert 20 * np.log10(abs(Cables(0, 8, 0).response(np.array([28e9, 7e9])))) == pytest.approx([-8, -4])
    assert np.ptp(20 * np.log10(abs(Cables(0, 0, 0.5).response(frequency_hz)))) == pytest.approx(0.5, abs=1e-3)
    phase = np.unwrap(np.angle(Cables(40e-9, 8, 0).response(frequency_hz)))
    assert -np.polyfit(frequency_hz, phase, 1)[0] / (2 * np.pi) == pytest.approx(40e-9)


@pytest.mark.parametrize(
    ("operator", "thru", "antennas"),
    [
        ("careful", 10**-1.5, friis(3.0)),
        ("forgets_thru", friis(3.0), friis(3.0)),
        ("forgets_attenuator", 1.0, friis(3.0)),
        ("forgets_antennas", 10**-1.5, 10**-1.5),
    ],
)
def test_operator_plugs_the_cables(operator, thru, antennas):
    world = simple_world(VirtualClock(), operator=operator)
    for prompt, expected in ((THRU, thru), (ANTENNAS, antennas)):
        world.read_screen(prompt)
        for other in (
            "My measurement",
            "chansounder: site 2, band 1, back to back",
            "chansounder: site 0, band 1, antennas",
        ):
            world.read_screen(other)
        between = world.transmission(FREQUENCY_HZ, 0.0) / world.cables.response(FREQUENCY_HZ)
        np.testing.assert_allclose(between, expected, rtol=1e-9)


def test_noise_follows_bandwidth_and_power_and_the_seed():
    frequency_hz = np.linspace(26e9, 30e9, 20001)

    def noise(seed, power_dbm, bandwidth_hz):
        return ideal_world(seed=seed).measure(frequency_hz, 0.0, power_dbm, bandwidth_hz) - friis(3.0, frequency_hz)

    assert 10 * np.log10(np.var(noise(1, 0, 10))) == pytest.approx(-119, abs=0.1)
    assert 10 * np.log10(np.var(noise(1, 13, 1000))) == pytest.approx(-112, abs=0.1)
    assert np.array_equal(noise(1, 0, 10), noise(1, 0, 10))
    assert abs(np.corrcoef(noise(1, 0, 10), noise(2, 0, 10))[0, 1]) < 0.03


def test_drift_is_a_change_of_length_that_is_not_linear_in_time():
    world = ideal_world(drift=CableDrift(30, 0.5, 600))
    start, middle, end = (world.transmission(FREQUENCY_HZ, time_s) / friis(3.0) for time_s in (0, 200, 600))
    np.testing.assert_allclose(start, 1, rtol=1e-9)
    np.testing.assert_allclose(np.degrees(np.angle(end)), 30 * FREQUENCY_HZ / 28e9)
    np.testing.assert_allclose(20 * np.log10(abs(end)), 0.5)
    assert np.degrees(np.angle(middle[100])) > 15


def test_person_shadows_only_the_direct_path_and_only_while_there():
    time_s = np.linspace(0, 4, len(FREQUENCY_HZ))
    clear = ideal_world(room_m=(7, 7, 3)).transmission(FREQUENCY_HZ, time_s)
    shadowed = ideal_world(room_m=(7, 7, 3), people=[Person(1.01, 2, 20)]).transmission(FREQUENCY_HZ, time_s)
    direct = (shadowed - clear + friis(3.0)) / friis(3.0)
    np.testing.assert_allclose(abs(direct), np.where((time_s > 1.01) & (time_s < 3.01), 0.1, 1.0), rtol=1e-6)
