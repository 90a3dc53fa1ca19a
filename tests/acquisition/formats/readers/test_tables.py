import numpy as np
import pytest

from acquisition.formats.parsing.headings import Renames
from acquisition.formats.sweep_file import read_sweep, read_sweeps
from processing.base.errors import InputError
from tests.support.sweep_files import FREQUENCY_HZ, GRID_MM, channel, long_table, pair, pna_csv, table, write


def read(tmp_path, text, parameter=None, columns=None):
    return read_sweeps(write(tmp_path / "a.csv", text), parameter, Renames.parse(columns))


@pytest.mark.parametrize(
    ("heading", "form", "hertz"),
    [
        ("Frequency (GHz),Re(S21),Im(S21)", "RI", 1e9),
        ("f [MHz],real,imag", "RI", 1e6),
        ("# freq,ReS21,ImS21", "RI", 1),
        ("freq[Hz],re:Trc1_S21,im:Trc1_S21,", "RI", 1),
        ("Freq(Hz),S21 Log Mag(dB),S21 Phase(°)", "DB", 1),
        ('Freq [GHz],"dB(S(2,1)) []","ang_deg(S(2,1)) [deg]"', "DB", 1e9),
        ("FreqGHz,|S21| (dB),Phase (deg)", "DB", 1e9),
        ("frequency_hz,mag,angle", "MA", 1),
        ("Freq(Hz),S21(MAG),S21(DEG)", "MA", 1),
        ("Frequency,Magnitude,Phase\nGHz,dB,deg", "DB", 1e9),
        ("Frequency in kHz,I,Q", "RI", 1e3),
        ("Fréquence (Hz),ctf_real,ctf_imag", "RI", 1),
        ("Frequency sweep of lab 2\nStart frequency,26e9\nPoints,21\n\nfreq_hz,S21_dB,S21_phase", "DB", 1),
    ],
)
def test_headings_as_people_write_them(tmp_path, heading, form, hertz):
    sweeps = read(tmp_path, table(None, heading, form, hertz))
    np.testing.assert_allclose(sweeps.frequency_hz, FREQUENCY_HZ)
    np.testing.assert_allclose(sweeps.values, [channel()], rtol=1e-7)


def test_another_level_is_not_taken_for_the_magnitude(tmp_path):
    sweeps = read(tmp_path, "freq_ghz,Power (dBm),Mag (dB),Phase (deg)\n28,10,-20,90\n")
    np.testing.assert_allclose(sweeps.values, [[0.1j]], atol=1e-12)
    with pytest.raises(InputError, match="not the only column that may be the trace's magnitude"):
        read(tmp_path, "freq_ghz,Gain (dB),Mag (dB),Phase (deg)\n28,10,-20,90\n")


@pytest.mark.parametrize("cell", ["({0.real}{0.imag:+}j)", "{0.real} + {0.imag}i"])
def test_complex_cells(tmp_path, cell):
    rows = [f"{f},{cell.format(v)}" for f, v in zip(FREQUENCY_HZ, channel().tolist(), strict=True)]
    np.testing.assert_allclose(read(tmp_path, "\n".join(["freq_hz,S21", *rows])).values, [channel()])


def radians_table(heading):
    rows = [f"{f},{abs(v)},{np.angle(v)}" for f, v in zip(FREQUENCY_HZ, channel(), strict=True)]
    return "\n".join([heading, *rows, ""])


@pytest.mark.parametrize(
    ("text", "doubt", "columns"),
    [
        (table(None, "freq,re,im", hertz=1e9), "line 1: 'freq' has no unit of frequency", "freq=freq_ghz"),
        (radians_table("f_hz,mag,phase"), "'phase' may be in degrees or in radians", "phase=phase_rad"),
        (table(None, ""), "no heading .* names a frequency", "freq_hz,re,im"),
        (table(None, "Frequency,Formatted Data,Formatted Data"), "none of the columns", "freq_hz,S21_re,S21_im"),
        (long_table([(4, 1)], "X,Y,freq_hz,re,im"), "line 1: 'X' has no unit of length", {"x": "x_mm", "Y": "y_mm"}),
        (long_table([(4, 1)], "tx_x_m,rx_x_m,freq_hz,re,im"), "both give x", "tx_x_m=-"),
        (long_table([(30,)], "theta,freq_hz,re,im"), "may be an azimuth or a zenith", "theta=azimuth_deg"),
        (long_table([(0.5236,)], "azimuth,freq_hz,re,im"), "may be in degrees or in radians", "azimuth=azimuth_rad"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_doubt_is_refused_until_the_option_settles_it(tmp_path, text, doubt, columns):
    with pytest.raises(InputError, match=f"{doubt}.*--columns"):
        read(tmp_path, text)
    sweeps = read(tmp_path, text, columns=columns)
    np.testing.assert_allclose(sweeps.frequency_hz, FREQUENCY_HZ)
    np.testing.assert_allclose(sweeps.values, [channel()], rtol=1e-7)


def test_pna_receivers_and_their_ratio(tmp_path):
    heading = 'Freq(Hz),"B,1"(REAL),"B,1"(IMAG),"R1,1"(DB),"R1,1"(DEG),"B/R1,1"(REAL),"B/R1,1"(IMAG)'
    rows = [
        ",".join([f"{f:.0f}", *pair(v * 2j), *pair(2j, "DB"), *pair(3 * v)])
        for f, v in zip(FREQUENCY_HZ, channel(), strict=True)
    ]
    text = "\n".join(["BEGIN CH1_DATA", heading, *rows, "END"])
    with pytest.raises(InputError, match=r"no S21\. The file holds 'B,1', 'R1,1', 'B/R1,1'"):
        read(tmp_path, text)
    np.testing.assert_allclose(read(tmp_path, text, "B,1/R1,1").values, [channel()])
    np.testing.assert_allclose(read(tmp_path, text, "b/r1").values, [3 * channel()])  # the analyser's own trace


def test_the_only_trace_is_taken_unless_another_was_asked_for(tmp_path):
    text = pna_csv(None, 'Freq(Hz),"b2/a1,1"(DB),"b2/a1,1"(DEG)')
    assert read(tmp_path, text).parameter == "b2/a1,1"
    with pytest.raises(InputError, match="there is no S21"):
        read(tmp_path, text, "S21")
    with pytest.raises(InputError, match="nor any other transmission"):
        read(tmp_path, pna_csv(None, "Freq(Hz),S11(DB),S11(DEG)"))


def test_two_channels_are_told_apart(tmp_path):
    text = pna_csv() + pna_csv(channel(1)).replace("CH1", "CH2")
    with pytest.raises(InputError, match="holds CH1:S21, CH2:S21"):
        read(tmp_path, text)
    np.testing.assert_allclose(read(tmp_path, text, "ch2:s21").values, [channel(1)], rtol=1e-7)


def test_magnitude_alone_is_refused_where_phase_is_needed(tmp_path):
    path = write(tmp_path / "a.csv", "BEGIN CH1_DATA\nFreq(Hz),S21 Log Mag(dB)\n1e9,-20\n2e9,-40\nEND\n")
    np.testing.assert_allclose(read_sweeps(path).values, [[0.1, 0.01]])
    with pytest.raises(InputError, match="line 3: S21 has magnitude but no phase"):
        read_sweep(path)


def test_long_table_in_any_order_of_rows(tmp_path):
    heading, *rows = long_table().splitlines()
    sweeps = read(tmp_path, "\n".join([heading, *np.random.default_rng(1).permutation(rows)]))
    poses = list(zip(sweeps.coordinates["x"] * 1e3, sweeps.coordinates["y"] * 1e3, strict=True))
    np.testing.assert_allclose(sweeps.values, [channel(GRID_MM.index(pose)) for pose in poses])
    assert len(poses) == len(GRID_MM)


@pytest.mark.parametrize("angles", [[0, 10, 20], [10]])
def test_angle_beside_a_lone_magnitude_is_the_turntable_and_not_the_phase(tmp_path, angles):
    rows = [f"{angle},{f},-30" for angle in angles for f in (26, 27, 28)]
    sweeps = read(tmp_path, "\n".join(["angle_deg,freq_ghz,S21_db", *rows]))
    assert not sweeps.has_phase
    assert sweeps.coordinates["azimuth"].tolist() == angles


def test_sweeps_that_follow_one_another(tmp_path):
    np.testing.assert_allclose(read(tmp_path, table() + table(channel(1))).values, [channel(), channel(1)])


def edited(change):
    lines = long_table().split("\n")
    change(lines)
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pna_csv().replace("END", ""), "the file is cut off: the block that begins on line 5 has no END"),
        (table()[:-18], "line 22: the row .* has 2 cell.*cut off"),
        (table().rpartition(",")[0] + ",", "line 22: a cell is empty"),
        (table()[:-5], "line 22: the file is cut off in the middle of the number"),
        (table() + "mean,1,2\n", "line 23: 'mean' is not a number"),
        (table().replace(".", ","), "line 2: .*If commas mark decimals"),
        (table(None, "freq_hz,S21_re,other"), "'S21_re' is only half of a trace"),
        (
            edited(lambda lines: lines.pop(30)),
            "line 31: the pose x = 0 mm, y = 0 mm has 20 of the 21 .* lacks 27.6 GHz",
        ),
        (edited(lambda lines: lines.pop(-2)), "line 252: the pose x = 8 mm, y = 8 mm has 20 of the 21"),
        (edited(lambda lines: lines.extend(lines[1:22])), "line 255: the pose x = -4 mm, y = 0 mm is doubled.*line 2 "),
        (long_table().replace("8,8,30000000000", "8,8,30100000000"), "line 253: .* 30.1 GHz where line 22 has 30 GHz"),
        (long_table([(-10,)], "zenith,freq_hz,re,im"), "line 2: 'zenith' cannot be -10"),
    ],
    ids=lambda value: value[:40] if "\n" not in value else "",
)
def test_refusals_name_the_file_and_line(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"a\.csv, .*{message}"):
        read(tmp_path, text)
