import numpy as np
import pytest
import skrf
from skrf.io.touchstone import Touchstone

from acquisition.formats.sweep_file import read_sweep, read_sweeps
from processing.base.errors import InputError
from tests.support.sweep_files import FREQUENCY_HZ, channel, touchstone, write


@pytest.mark.parametrize("ports", [1, 2, 3, 5, 11])
@pytest.mark.parametrize(
    ("form", "unit", "version"), [("ri", "hz", "1.0"), ("ma", "khz", "2.0"), ("db", "ghz", "1.0"), ("db", "mhz", "2.0")]
)
def test_reads_every_element_that_scikit_rf_wrote(tmp_path, ports, form, unit, version):
    s = np.random.default_rng(ports).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    network = skrf.Network(frequency=skrf.Frequency.from_f([1e9, 2e9, 3e9], unit="hz"), s=s, name="n")
    network.frequency.unit = unit
    text = network.write_touchstone(return_string=True, form=form, version=version)
    path = write(tmp_path / (f"n.s{ports}p" if version == "1.0" else "n.ts"), text)
    for to, by in list(np.ndindex(ports, ports))[:: 1 + ports // 10 * 12]:
        sweep = read_sweep(path, f"S{to + 1},{by + 1}")
        np.testing.assert_allclose(sweep.values, s[:, to, by], rtol=1e-9)
        np.testing.assert_allclose(sweep.frequency_hz, [1e9, 2e9, 3e9])


@pytest.mark.parametrize(
    ("keywords", "row"),
    [
        ("[Number of Ports] 2\n[Two-Port Data Order] 12_21", "1 11 0 12 0 21 0 22 0"),
        ("[Number of Ports] 2\n[Two-Port Data Order] 21_12", "1 11 0 21 0 12 0 22 0"),
        ("[Number of Ports] 3\n[Matrix Format] Upper", "1 11 0 21 0 31 0\n22 0 32 0\n33 0"),
        ("[Number of Ports] 3\n[Matrix Format] Lower", "1 11 0\n21 0 22 0\n31 0 32 0 33 0"),
    ],
)
def test_version_2_orders(tmp_path, keywords, row):
    path = write(tmp_path / "a.ts", f"[Version] 2.0\n# GHz S RI R 50\n{keywords}\n[Network Data]\n{row}\n[End]\n")
    assert read_sweep(path).values == Touchstone(str(path)).s[:, 1, 0] == [21]


@pytest.mark.parametrize("order", [np.arange(21)[::-1], np.random.default_rng(0).permutation(21), np.r_[1:21, 0]])
@pytest.mark.parametrize("noise", ["", "26e9 0.7 0.6 69 0.3\n28e9 0.7 0.6 69 0.3\n"])
def test_rows_out_of_order_are_not_taken_for_noise(tmp_path, order, noise):
    sweep = read_sweep(write(tmp_path / "a.s2p", touchstone(channel()[order], FREQUENCY_HZ[order]) + noise))
    np.testing.assert_array_equal(sweep.frequency_hz, FREQUENCY_HZ)
    np.testing.assert_allclose(sweep.values, channel())


def test_a_last_row_cut_to_five_numbers_is_not_taken_for_noise(tmp_path):
    for order in (slice(None), slice(None, None, -1)):
        text = " ".join(touchstone(channel()[order], FREQUENCY_HZ[order]).split(" ")[:-4]) + "\n"
        with pytest.raises(InputError, match=r"a\.s2p, line 23: the file is cut off"):
            read_sweep(write(tmp_path / "a.s2p", text))


def test_wrapped_rows_and_any_extension(tmp_path):
    rows = [line.split() for line in touchstone().splitlines()[2:]]
    text = "# hz s ri r 50\n" + "".join(f"{' '.join(row[:5])}\n{' '.join(row[5:])}\n" for row in rows)
    for name in ("a.S2P", "a.txt", "a.snp"):
        np.testing.assert_allclose(read_sweep(write(tmp_path / name, text)).values, channel())


def test_one_port_file_that_says_it_holds_a_transmission(tmp_path):
    text = "!S1P File: Measurement: S21:\n# GHz S RI R 50\n1 0.5 0.25\n"
    assert read_sweeps(write(tmp_path / "a.s1p", text)).parameter == "S21"


def replaced_line(number, change):
    lines = touchstone().split("\n")
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (replaced_line(7, lambda line: line.rsplit(" ", 2)[0]), "line 7: this row does not have the 9 numbers"),
        (replaced_line(7, lambda line: line + " 1"), "line 7: this row does not have the 9 numbers"),
        (replaced_line(9, lambda line: line.replace("e", "x", 1)), "line 9: '1.000000000x-01' is not a number"),
        (replaced_line(5, lambda line: "26.4e9 0 0 nan 0 0 0 0 0"), "line 5: S21 at 26.4 GHz is NaN"),
        (replaced_line(5, lambda line: "26.4e9 0 0 9.91e37 0 0 0 0 0"), "line 5: S21 at 26.4 GHz is NaN"),
        (
            replaced_line(5, lambda line: f"{line}\n{line}"),
            "line 6: the frequency 26.4 GHz comes twice, first on line 5",
        ),
        (replaced_line(2, lambda line: "# Hz Z RI R 50"), "line 2: the file holds Z-parameters"),
        (replaced_line(2, lambda line: "# Hertz S RI R 50"), "line 2: 'hertz' has no meaning"),
        (replaced_line(2, lambda line: ""), "line 3: data come before any option line"),
        (touchstone() + "# GHz S DB R 50\n", "line 24: another option line"),
        (touchstone()[:-6], "line 23: the file is cut off in the middle of the number"),
        ("# Hz S RI R 50\n", "cut off"),
        (touchstone(np.zeros(21), form="DB"), "line 3: S21 is -200 dB or less throughout: a placeholder"),
        (touchstone(np.zeros(21)), "line 3: S21 is zero throughout"),
        (
            replaced_line(2, lambda line: f"[Version] 2.0\n{line}\n[Number of Frequencies] 22\n[Network Data]"),
            "line 26: the file is cut off: it holds 21 frequencies, but line 4 declares 22",
        ),
    ],
    ids=lambda value: value[:40] if len(value) < 100 else "",
)
def test_refusals_name_the_file_and_line(tmp_path, text, message):
    with pytest.raises(InputError, match=r"a\.s2p") as refused:
        read_sweep(write(tmp_path / "a.s2p", text))
    assert message in str(refused.value)


def test_absent_parameter_lists_those_present(tmp_path):
    with pytest.raises(InputError, match=r"there is no S31\. The file holds S11, S12, S21, S22"):
        read_sweep(write(tmp_path / "a.s2p", touchstone()), "S31")


def test_wrong_extension_is_not_misread(tmp_path):
    for name in ("a.s1p", "a.s4p"):
        with pytest.raises(InputError, match="line 3: this row does not have"):
            read_sweep(write(tmp_path / name, touchstone()), "S11")


def test_limit_of_points(tmp_path):
    rows = [f"{point} 1 0\n" for point in range(1, 300_000)]
    path = write(tmp_path / "a.s1p", "".join(["# Hz S RI\n", *rows[:100_003]]))
    assert len(read_sweep(path, "S11").values) == 100_003
    for count, message in ((100_004, "100,004 points, and the limit is 100,003"), (None, "line 250001: .* the limit")):
        with pytest.raises(InputError, match=message):
            read_sweep(write(path, "".join(["# Hz S RI\n", *rows[:count]])), "S11")
