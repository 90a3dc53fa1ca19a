import numpy as np
import pytest

from acquisition.formats.sweep_file import read_sweep, read_sweeps
from processing.base.errors import InputError
from tests.support.sweep_files import FREQUENCY_HZ, channel, citi, mdif, write


@pytest.mark.parametrize(("form", "segments"), [("RI", False), ("MA", True), ("DB", False)])
def test_citi_forms(tmp_path, form, segments):
    sweep = read_sweep(write(tmp_path / "DATA01.D1", citi(None, form, segments)))
    np.testing.assert_allclose(sweep.frequency_hz, FREQUENCY_HZ)
    np.testing.assert_allclose(sweep.values, channel(), rtol=1e-7)


@pytest.mark.parametrize("frequency_first", [False, True])
def test_citi_variable_is_a_pose(tmp_path, frequency_first):
    variables = [("azimuth_deg", [0, 10]), ("freq", [1e9, 2e9, 3e9])][:: -1 if frequency_first else 1]
    lines = ["CITIFILE A.01.01", *(f"VAR {name} MAG {len(values)}" for name, values in variables), "DATA S21 RI"]
    for _, values in variables:
        lines += ["VAR_LIST_BEGIN", *map(str, values), "VAR_LIST_END"]
    lines += ["BEGIN", *(f"{slow + fast},0" for slow in variables[0][1] for fast in variables[1][1]), "END"]
    sweeps = read_sweeps(write(tmp_path / "a.cti", "\n".join(lines)))
    np.testing.assert_array_equal(sweeps.values, sweeps.coordinates["azimuth"][:, None] + sweeps.frequency_hz)


def test_mdif_variable_is_a_pose(tmp_path):
    sweeps = read_sweeps(write(tmp_path / "a.mdf", mdif([0, 4, 8])))
    np.testing.assert_allclose(sweeps.values, [channel(index) for index in range(3)])
    assert sweeps.coordinates["x"].tolist() == [0, 0.004, 0.008]


def test_generic_mdif_with_wrapped_rows(tmp_path):
    text = "VAR y_mm(real) = 2\nBEGIN Sweep1.SP\n% freq(real) S[1,1](complex)\n% S[2,1](complex)\n1e9 1 2\n3 4\nEND\n"
    sweeps = read_sweeps(write(tmp_path / "a.txt", text))
    assert (sweeps.frequency_hz, sweeps.values, sweeps.coordinates) == ([1e9], [[3 + 4j]], {"y": [0.002]})


def without_line(text, number):
    lines = text.split("\n")
    return "\n".join(lines[: number - 1] + lines[number:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (citi()[:-30], "line 74: the file is cut off"),
        (citi().rpartition("BEGIN")[0], "2 DATA arrays are declared, but 1 follow"),
        (without_line(citi(), 60), "line 74: this array has 20 rows, but 21 are declared"),
        (without_line(citi(), 10), "line 27: 'Freq' has 20 values"),
        (citi(segments=True).replace("000 21", "000 999999999"), "line 8: .* the limit is 100,003"),
        (mdif([0, 4])[:-30], "line 52: the file is cut off"),
        (without_line(mdif([0, 4]), 40), "line 32: the frequencies .* differ from those at line 6"),
        (mdif().replace("26400000000 ", ""), "line 8: this row does not have the 9 numbers"),
    ],
    ids=lambda value: value[:40] if "\n" not in value else "",
)
def test_refusals_name_the_file_and_line(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"a\.txt, .*{message}"):
        read_sweeps(write(tmp_path / "a.txt", text))
