from dataclasses import replace

import numpy as np
import pytest

import chansounder as cs
from acquisition.capture.antenna import Antenna
from processing.base.geometry import unit_vector
from processing.sounding.directions import Cones, Directions, HalfSpace, Ring, Sphere
from processing.sounding.view import view_of
from tests.support.planted import grid_m, plane_waves
from tests.support.processed import BAND_HZ, ROOM, noisy, write_capture

PLANE_M = grid_m((4, 4), 0.005)
HORN = Antenna(kind="horn", gain_dbi=19, beamwidth_deg=20, pointing_deg=(30, 80))
TURN_DEG = np.column_stack([np.arange(0, 360, 10), np.full(36, 90)])


@pytest.mark.parametrize(
    ("end", "kind"),
    [
        (cs.End.of(3), Directions),
        (cs.End.of(16, 1e-3 * PLANE_M), Directions),
        (cs.End.of(4, np.outer(range(4), [0, 0.005, 0])), Cones),
        (cs.End.of(16, PLANE_M), HalfSpace),
        (cs.End.of(8, 0.005 * np.indices((2, 2, 2)).reshape(3, -1).T), Sphere),
        (cs.End.of(36, pointing_deg=TURN_DEG, pattern=cs.Horn()), Ring),
        (cs.End.of(36, pointing_deg=TURN_DEG, phase_center_m=0.02), HalfSpace),
    ],
)
def test_what_an_end_observes_follows_from_its_poses_and_its_antenna(end, kind):
    assert type(view_of(end, 0.01, None).directions) is kind
    assert end.moves(0.01) == (kind is not Directions)


@pytest.mark.parametrize("pattern", [cs.Isotropic(3), cs.Biconical(3), cs.Horn(3, 30)], ids=str)
def test_a_pattern_gives_a_vertical_field_of_its_gain(pattern):
    field = pattern.field(unit_vector([0, 0], [90, 90]))
    assert field.dtype == complex and field == pytest.approx(np.tile([10 ** (3 / 20), 0], (2, 1)))


@pytest.fixture(params=["rx", "tx"])
def capture(tmp_path, request):
    ctf = noisy(plane_waves(ROOM, BAND_HZ, PLANE_M))
    return cs.load(write_capture(tmp_path, ctf, BAND_HZ, PLANE_M, moves=request.param, fixed_antenna=HORN))


def test_a_capture_gives_each_end_its_poses_and_its_antenna(capture):
    sounding = capture.sounding([5, 2])
    moving, fixed = (sounding.rx, sounding.tx)[:: 1 if capture.info.moves == "rx" else -1]
    assert moving.position_m == pytest.approx(PLANE_M[[5, 2]]) and moving.pattern is None
    assert fixed.pointing_deg.tolist() == [[30, 80]] * 2 and fixed.pattern == cs.Horn(19, 20)
    assert np.array_equal(sounding.ctf, capture.ctf[[5, 2]]) and sounding.phase_group.tolist() == [0, 0]


def test_the_paths_of_a_sounding_are_found_at_its_scanned_end(capture):
    paths = cs.estimate(capture.sounding())
    assert paths.delay_s == pytest.approx(ROOM.delay_s, abs=1e-11)
    assert paths.azimuth_deg == pytest.approx(ROOM.azimuth_deg, abs=0.5)


def test_a_sounding_that_is_no_single_array_is_refused(capture):
    sounding = capture.sounding()
    two_antennas = replace(sounding.moving, antenna=np.arange(16) % 2, patterns=(None, cs.Horn()))
    for spoilt, cause in [
        (replace(sounding, tx=sounding.moving, rx=sounding.moving), "Both ends move"),
        (replace(sounding, phase_group=np.arange(16)), "share no phase"),
        (sounding.with_moving(two_antennas), "several antennas"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            cs.estimate(spoilt)
    with pytest.raises(cs.InputError, match="brings its own"):
        cs.estimate(sounding, BAND_HZ)
