import numpy as np
import pytest

from acquisition.formats import pose_table
from acquisition.formats.pattern_table import read_pattern_table
from acquisition.formats.pose_table import read_pose_table
from processing.base.errors import InputError
from tests.support.sweep_files import write


@pytest.mark.parametrize(
    ("text", "axes", "pose"),
    [
        ("x_mm,y_cm,z (m)\n4,2,1.5", "x y z", [0.004, 0.02, 1.5, 0, 90]),
        ("No.,X Position [µm],yPos_in\n1,4000,1", "x y", [0.004, 0.0254, 0, 0, 90]),
        ("Azimuth,Elevation\n270,30", "azimuth zenith", [0, 0, 0, 270, 60]),
        ("phi_rad theta_deg\n3.141592653589793 30", "azimuth zenith", [0, 0, 0, 180, 30]),
        ("Robot X actual (mm),Azimuth (Â°)\n4 mm,10", "x azimuth", [0.004, 0, 0, 10, 90]),
        ("angle_deg\n-10", "azimuth", [0, 0, 0, -10, 90]),
        ("Turntable angle\n2,5", "azimuth", [0, 0, 0, 2.5, 90]),
        ("x_mm,y_mm,z\n1,2,0", "x y z", [0.001, 0.002, 0, 0, 90]),
    ],
)
def test_pose_columns(tmp_path, text, axes, pose):
    table = read_pose_table(write(tmp_path / "a.csv", text))
    assert table.axes == tuple(axes.split())
    np.testing.assert_allclose(table.poses, [pose])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n4,8", "line 1: 'x' has no unit of length"),
        ("x_mm,Azimuth (steps)\n4,800", r"'Azimuth \(steps\)' may be in degrees"),
        ("4,8\n8,8", "line 1: no heading in '4,8' names a coordinate"),
        ("x_mm,y_mm\n4,8\n4,\n8,8", "line 3: a cell is empty"),
        ("x_mm,y_mm\n4,8\nnan,8", "line 3: 'x_mm' cannot be nan"),
        ("x,y\n4 mm,8 mm\n1 cm,8 mm", "line 3: '1 cm' is not a number"),
        ("x_m\n4 mm\n8 mm", "line 2: .*'x_m'.*'mm'"),
        ("x_mm,y_mm\n", "no rows"),
        ("", "empty"),
    ],
)
def test_pose_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_pose_table(write(tmp_path / "a.csv", text))


def test_too_many_poses(tmp_path, monkeypatch):
    monkeypatch.setattr(pose_table, "MAX_POSES", 2)
    with pytest.raises(InputError, match="3 poses, and the limit is 2"):
        read_pose_table(write(tmp_path / "a.csv", "x_mm\n1\n2\n3\n"))


def test_pattern_in_any_order_and_with_both_ends_of_the_circle(tmp_path):
    rows = [f"{el},{az},{el / 10 - min(az, 360 - az) / 9}" for az in (180, 0, 360, 90, 270) for el in (10, -10)]
    pattern = read_pattern_table(write(tmp_path / "a.csv", "\n".join(["Elevation,Azimuth,Gain (dBi)", *rows])))
    assert pattern.azimuth_deg.tolist() == [-180, -90, 0, 90]
    assert pattern.zenith_deg.tolist() == [80, 100]
    assert pattern.table_dbi.tolist() == [[-19, -21], [-9, -11], [1, -1], [-9, -11]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,80,1\n0,90,1\n10,80,1", "azimuth 10 deg, zenith 90 deg is missing"),
        ("0,80,1\n0,80,1.5", "line 3: line 2 gives this direction another gain"),
        ("0,80,1\n10,80,-inf", "line 3: the gain is not a finite number"),
    ],
)
def test_pattern_refusals(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_pattern_table(write(tmp_path / "a.csv", f"azimuth,zenith,gain_dbi\n{rows}\n"))
