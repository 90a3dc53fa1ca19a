import numpy as np
import pytest

from acquisition.importers.poses.checks import describe_geometry, find_gaps


def poses_of(indices):
    poses = np.tile([0, 0, 0, 0, 90.0], (len(indices), 1))
    poses[:, : np.shape(indices)[1]] = (np.array(indices) * 5.357e-3).round(4)  # names keep a tenth of a millimetre
    return poses


@pytest.mark.parametrize(
    ("shape", "absent"),
    [
        ((3, 3), [(1, 1)]),
        ((4, 3), [(3, 2)]),
        ((9,), [(4,)]),
        ((3, 8), [(0, 2), (1, 2), (2, 2)]),
        ((3, 3, 3), [(0, 1, 2)]),
    ],
)
def test_gaps_are_found(shape, absent):
    gaps = find_gaps(poses_of([index for index in np.ndindex(shape) if index not in absent]))
    np.testing.assert_allclose(gaps, poses_of(absent), atol=1e-4)


@pytest.mark.parametrize(
    "indices",
    [
        list(np.ndindex(4, 3)),
        [index for index in np.ndindex(9, 9) if np.hypot(index[0] - 4, index[1] - 4) < 4.6],
        [index for index in np.ndindex(4, 4, 4) if {0, 3} & set(index)],
        [(0,), (1,), (2,), (10,), (20,)],
        np.random.default_rng(0).uniform(0, 100, (500, 3)),
    ],
    ids=["grid", "disc", "hollow cube", "uneven line", "scattered"],
)
def test_other_shapes_lack_nothing(indices):
    assert not len(find_gaps(poses_of(indices)))


def test_turntable_in_words():
    poses = np.array([[0, 0, 1, azimuth, 90] for azimuth in range(0, 360, 10)], dtype=float)
    assert describe_geometry(poses) == [
        "36 pointings",
        "azimuth from 0 deg to 350 deg in steps of 10 deg",
        "z = 1000 mm throughout",
    ]
