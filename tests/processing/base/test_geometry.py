import numpy as np
import pytest

from processing.base.geometry import angles_deg, antenna_axes, unit_vector, wrap_deg


def test_the_conventions_of_the_angles():
    np.testing.assert_allclose(unit_vector([0, 90, 0], [90, 90, 0]), np.eye(3), atol=1e-15)
    assert angles_deg([-2, 0, -2]) == pytest.approx((-180, 135))
    assert wrap_deg([180, -180, 540, 359, np.nextafter(-180, -200)]).tolist() == [-180, -180, -180, -1, -180]


def test_an_antennas_frame_is_right_handed_with_boresight_first():
    axes = antenna_axes(90, 45)
    np.testing.assert_allclose(axes, [[0, 0.5**0.5, 0.5**0.5], [-1, 0, 0], [0, -(0.5**0.5), 0.5**0.5]], atol=1e-15)
