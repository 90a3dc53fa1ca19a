import json

import numpy as np
import pytest
from scipy.io import loadmat

from acquisition.exporters.path_lists import read_path_table, write_paths_mat, write_qd_json
from processing.base.errors import InputError
from tests.support.sweep_files import write

TABLE = """\
capture,window,delay_ns,azimuth_deg,zenith_deg,power_db,phase_deg,cluster
Büro,0,20,-90,80,-60,90,1
Büro,0,10,45,nan,-80,-90,0
Büro,2,11,10,100,-70,180,0
hall,0,30,170,60,-90,0,0
"""


@pytest.fixture
def columns(tmp_path):
    return read_path_table(write(tmp_path / "paths.csv", TABLE))


def test_matlab_columns(columns, tmp_path):
    write_paths_mat(columns, tmp_path / "a.mat")
    saved = loadmat(tmp_path / "a.mat")
    assert [str(cell[0][0]) for cell in saved["capture"]] == ["Büro", "Büro", "Büro", "hall"]
    np.testing.assert_allclose(saved["delay_s"], [[20e-9], [10e-9], [11e-9], [30e-9]])
    np.testing.assert_allclose(saved["gain"][:2, 0], [1e-3j, -1e-4j], atol=1e-12)
    assert np.isnan(saved["zenith_deg"][1, 0]) and saved["cluster"][0, 0] == 1


def test_qd_has_a_line_for_each_direction_of_each_link_and_a_time_step_for_each_window(columns, tmp_path):
    notes = write_qd_json(columns, tmp_path / "qd.json", {"hall": "tx"}, {"Büro": 3})
    lines = (tmp_path / "qd.json").read_text().splitlines()
    there, back, hall, _ = records = [json.loads(line, parse_constant=pytest.fail) for line in lines]
    assert " ".join(there) == "TX RX PAA_TX PAA_RX Delay Gain Phase AODEL AODAZ AOAEL AOAAZ"
    assert [(record["TX"], record["RX"]) for record in records] == [(0, 1), (1, 0), (2, 3), (3, 2)]
    assert there["Delay"][0] == pytest.approx([10e-9, 20e-9], abs=1e-20)
    assert there["Gain"] == [[-80, -60], [], [-70]]
    assert there["Phase"][0] == pytest.approx([1.5 * np.pi, 0.5 * np.pi])
    assert there["AOAAZ"] == back["AODAZ"] == [[45, 270], [], [10]]
    assert there["AOAEL"] == back["AODEL"] == [[90, 80], [], [100]]
    assert (hall["AODAZ"], hall["AOAAZ"]) == ([[170]], [[0]])
    assert "1 path(s) have no zenith_deg" in notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "it lacks delay_ns"),
        (TABLE[:-8], "line 5: the row has"),
        (TABLE.replace("45", "x"), "azimuth_deg"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_path_table(write(tmp_path / "paths.csv", text))
