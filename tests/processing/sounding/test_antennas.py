import numpy as np
import pytest

from processing.base.errors import InputError
from processing.base.geometry import antenna_axes, unit_vector
from processing.sounding.antennas import Biconical, Horn, Isotropic, Tabulated


def gain_dbi(pattern, azimuth_deg, zenith_deg):
    return 20 * np.log10(pattern.amplitude(unit_vector(azimuth_deg, zenith_deg)))


def test_beams_are_3_db_down_at_half_their_width():
    assert gain_dbi(Horn(25, 10), [0, 5, 0, 180], [90, 90, 85, 90]) == pytest.approx([25, 22, 22, -25], abs=0.02)
    assert gain_dbi(Biconical(2, 70), [0, 123, -50], [90, 55, 125]) == pytest.approx([2, -1, -1], abs=0.02)
    assert gain_dbi(Isotropic(3), [0, 77], [0, 100]) == pytest.approx([3, 3])


def test_an_antennas_frame_is_a_tip_about_y_and_then_a_turn_about_z():
    cos, sin = np.sqrt(3) / 2, 0.5
    tip_up_30 = np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
    turn_left_60 = np.array([[sin, -cos, 0], [cos, sin, 0], [0, 0, 1]])
    np.testing.assert_allclose(antenna_axes(0, 90), np.eye(3), atol=1e-15)
    np.testing.assert_allclose(antenna_axes(60, 60), (turn_left_60 @ tip_up_30).T, atol=1e-15)


def test_patterns_have_boresight_on_x_left_on_y_and_up_on_z():
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    # Left, right, up, down, and on a slant.
    around = np.array([[cos, sin, 0], [cos, -sin, 0], [cos, 0, sin], [cos, 0, -sin], [cos, 0.6 * sin, -0.8 * sin]])
    assert Horn(0, 40).amplitude(around) ** 2 == pytest.approx([0.5] * 5, abs=1e-5)
    assert Biconical(0, 40).amplitude(around[:4]) ** 2 == pytest.approx([1, 1, 0.5, 0.5])
    table = Tabulated(np.array([-20.0, 0, 20]), np.array([70.0, 90, 110]), np.arange(9).reshape(3, 3))
    assert 20 * np.log10(table.amplitude(around[:4])) == pytest.approx([7, 1, 3, 5])


def test_a_table_is_interpolated_in_db_round_the_circle():
    table = Tabulated(np.array([-90.0, 0, 90]), np.array([60.0, 90]), np.array([[-10, -8], [0, 10], [-20, -4]]))
    assert gain_dbi(table, [0, 0, 45, 180, 0], [90, 75, 90, 90, 170]) == pytest.approx([10, 5, 3, -6, 10])
    assert table.gain_dbi == 10


@pytest.mark.parametrize(
    ("azimuth_deg", "table_dbi", "cause"),
    [([0, 10], [[0]], "shape"), ([0, 10], [[0], [np.nan]], "finite"), ([10, 0], [[0], [0]], "rise")],
)
def test_a_bad_table_is_refused(azimuth_deg, table_dbi, cause):
    with pytest.raises(InputError, match=cause):
        Tabulated(np.array(azimuth_deg), np.array([90.0]), np.array(table_dbi))


def test_one_cut_holds_in_its_plane_and_is_turned_about_boresight():
    cut = Tabulated(np.array([-180.0, -30, 0, 30]), np.array([90.0]), np.array([[-20.0], [2], [10], [6]]))
    assert gain_dbi(cut, [0, 30, -30, 180, 0, 0], [90, 90, 90, 90, 60, 120]) == pytest.approx([10, 6, 2, -20, 4, 4])


def test_elevations_are_not_taken_for_zeniths():
    with pytest.raises(InputError, match="90 - elevation"):
        Tabulated(np.array([0.0]), np.array([-30.0, 0, 30]), np.zeros((1, 3)))
