from pathlib import Path

import pytest

from acquisition.importers.poses.name_pattern import NamePattern
from processing.base.errors import InputError


@pytest.mark.parametrize(
    ("pattern", "name", "pose"),
    [
        ("x{x_mm}_y{y_mm}.s2p", "X-12.5_Y+004.S2P", {"x": -0.0125, "y": 0.004}),
        ("x{x_mm}_y{y_mm}", "x1,5_ym2p5.s2p", {"x": 0.0015, "y": -0.0025}),
        ("{x_mm}-{y_mm}.csv", "4--8.csv", {"x": 0.004, "y": -0.008}),
        ("{x_cm},{y_cm}.csv", "4,8.csv", {"x": 0.04, "y": 0.08}),
        ("el{elevation_deg}\\az{azimuth_deg:03d}.s2p", "run/el10/az005.s2p", {"zenith": 80, "azimuth": 5}),
        ("*{azimuth_deg}deg.s2p", "scan12.5deg.s2p", {"azimuth": 12.5}),
        ("{azimuth_deg}*", "12.5 (copy).s2p", {"azimuth": 12.5}),
        ("run (1) [{z_m}]/*.s2p", "run (1) [1.5]/a.s2p", {"z": 1.5}),
    ],
)
def test_pose_from_a_name(pattern, name, pose):
    assert {axis: values[0] for axis, values in NamePattern(pattern).coordinates([Path(name)]).items()} == pose


@pytest.mark.parametrize(
    ("pattern", "name", "message"),
    [
        ("x{x_mm}.s2p", "max4.s2p", r"does not fit max4\.s2p"),
        ("x{x_mm}.s2p", "x4.s2p.bak", "does not fit"),
        ("{x_mm}{y_mm}.s2p", "1234.s2p", "does not fit"),
        ("x{x}.s2p", "x4.s2p", "unknown field '{x}'"),
        ("x{x_mm.s2p", "x4.s2p", "brace"),
        ("*.s2p", "x4.s2p", "names no coordinate"),
        ("{x_mm}/{x_mm}.s2p", "4/8.s2p", "two values of x_mm"),
        ("zen{zenith_deg}.s2p", "zen-10.s2p", "cannot be -10"),
    ],
)
def test_refusals(pattern, name, message):
    with pytest.raises(InputError, match=message):
        NamePattern(pattern).coordinates([Path(name)])
