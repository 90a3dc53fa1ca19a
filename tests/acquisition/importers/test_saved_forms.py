"""The same content as people save it gives the same values, and damaged content never crashes or is misread."""

import codecs
import contextlib
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from acquisition.formats.parsing.headings import Renames, read_heading
from acquisition.formats.pattern_table import read_pattern_table
from acquisition.formats.pose_table import read_pose_table
from acquisition.formats.sweep_file import read_sweeps
from acquisition.importers.poses.name_pattern import NamePattern
from processing.base.errors import InputError
from tests.support.sweep_files import citi, long_table, mdif, pna_csv, table, touchstone, write

TABLES = {
    "sweep.csv": table(hertz=1e9, heading="Freq (GHz),S21_re,S21_im"),
    "long.csv": long_table([(0, 0.5), (4, 0.5)]),
    "poses.csv": "file,x (mm),y (mm),Azimuth (°)\nBüro 1.s2p,0,-2.5,0\nBüro 2.s2p,4.25,-2.5,12.5\nb3.s2p,8,0,90\n",
    "gain.csv": "azimuth,zenith,gain_dBi\n0,80,9.5\n0,90,10\n180,80,-20.25\n180,90,-21\n",
}
SAMPLES = TABLES | {"a.s2p": touchstone(), "pna.csv": pna_csv(), "a.cti": citi(), "a.mdf": mdif([0, 4])}


def decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


ANY_FILE = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "latin1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line break": str.rstrip,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n") + " \n",
    "trailing spaces": lambda text: text.replace("\n", " \t\n"),
    "upper case": str.upper,
    "lower case": str.lower,
    "typographic minus": lambda text: text.replace("-", "−"),
    "dos end mark": lambda text: text + "\x1a",
    "title row": lambda text: "Messung im Büro, 3. März\n" + text,
}
ANY_TABLE = {
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons and decimal commas": lambda text: decimal_commas(text.replace(",", ";")),
    "tabs and decimal commas": lambda text: decimal_commas(text.replace(",", "\t")),
    "excel's separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "spaces after commas": lambda text: text.replace(",", ", "),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "quoted decimal commas": lambda text: decimal_commas(re.sub(r"[^,\n]+", r'"\g<0>"', text)),
    "padded by a spreadsheet": lambda text: "Run 3,,,,,\n,,,,,\n" + text.replace("\n", ",,\n") + ",,,,,\n",
    "row numbers": lambda text: "".join(f"{n or ''},{row}\n" for n, row in enumerate(text.splitlines())),
    "comments": lambda text: "# made by scan.py\n# " + text.replace("\n", "\n# paused\n"),
}
OTHERS = {
    ("a.s2p", "tabs"): lambda text: text.replace(" ", "\t"),
    ("a.s2p", "decimal commas"): decimal_commas,
    ("a.s2p", "semicolons and decimal commas"): lambda text: decimal_commas(text.replace(" ", ";")),
    ("a.s2p", "commas"): lambda text: text.replace(" ", ","),
    ("a.mdf", "decimal commas"): decimal_commas,
    ("a.cti", "semicolons and decimal commas"): lambda text: decimal_commas(re.sub(r"(?<=\d\d),", ";", text)),
    ("pna.csv", "semicolons and decimal commas"): ANY_TABLE["semicolons and decimal commas"],
    ("pna.csv", "padded by a spreadsheet"): ANY_TABLE["padded by a spreadsheet"],
    ("pna.csv", "all quoted"): ANY_TABLE["all quoted"],
    ("long.csv", "spaces"): lambda text: text.replace(",", " "),
    ("poses.csv", "units in cells"): lambda text: re.sub(r"(s2p,[\d.]+)", r"\1 mm", text).replace("x (mm)", "x"),
}
FORMS = OTHERS | {
    (name, form): change
    for names, forms in ((SAMPLES, ANY_FILE), (TABLES, ANY_TABLE))
    for name in names
    for form, change in forms.items()
}


def read(name, path):
    """All that the file gives, as one array."""
    if name == "poses.csv":
        return read_pose_table(path).poses
    if name == "gain.csv":
        return np.concatenate([np.ravel(values) for values in vars(read_pattern_table(path)).values()])
    sweeps = read_sweeps(path)
    return np.concatenate([sweeps.frequency_hz, sweeps.values.ravel(), *sweeps.coordinates.values()])


@pytest.mark.parametrize(("name", "form"), FORMS)
def test_saved_form_gives_the_same(tmp_path, name, form):
    saved = FORMS[name, form](SAMPLES[name])
    path = write(tmp_path / "Mes données [2024]" / name.upper(), "")
    path.write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    np.testing.assert_array_equal(read(name, path), read(name, write(tmp_path / name, SAMPLES[name])))


@pytest.mark.parametrize(
    "rows", ["1.000;2,5\n2.000;3,5", "1,000\t2\n2,000\t3", '"1,000",2.5\n"2,000",3.5', "1.000,5;2\n2.000,5;3"]
)
def test_comma_that_may_mark_thousands_is_refused(tmp_path, rows):
    with pytest.raises(InputError, match=r"line 2: the comma in .* may mark decimals or thousands"):
        read_pose_table(write(tmp_path / "a.csv", f"x_mm,y_mm\n{rows}\n"))


@pytest.mark.parametrize("name", ["a.s2p", "sweep.csv", "pna.csv", "a.cti", "a.mdf"])
def test_file_cut_at_any_byte_is_refused_or_holds_only_true_values(tmp_path, name):
    """A cut between two rows shows only against the other files, or against a count."""
    text, path = SAMPLES[name], tmp_path / name
    whole = read_sweeps(write(path, text))
    for length in range(len(text) - 200, len(text)):
        with contextlib.suppress(InputError):
            cut = read_sweeps(write(path, text[:length]))
            np.testing.assert_array_equal(cut.values, whole.values[:, : cut.values.shape[1]])
            assert cut.values.shape == whole.values.shape or "\n" in text[length - 1 : length + 1]


PIECES = st.sampled_from(
    [
        *"\n\t,;\"'!#%[]().-+e_= 0°\x0c\x00²٣",
        "nan",
        "inf",
        "1e999",
        "9" * 30,
        "END",
        "BEGIN",
        "VAR x_mm = ",
        "\nDATA S RI\n",
        "\n[Number of Ports] 3\n",
        "\n# GHz S DB\n",
        "\n% F\n",
        "freq",
        "angle",
        "S21",
        "mm",
        "1+2j",
        "\n! x = 1e400 mm\n",
    ]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), PIECES | st.text(max_size=4)), min_size=1, max_size=4)
FUZZING = settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
@FUZZING
@given(edits=EDITS)
def test_damaged_file_is_read_or_refused(tmp_path, name, edits):
    text = SAMPLES[name]
    for share, removed, piece in edits:
        at = int(share**3 * len(text))  # mostly in the headers, where the structure is
        text = text[:at] + piece + text[at + removed :]
    with contextlib.suppress(InputError):
        assert np.isfinite(read(name, write(tmp_path / name, text))).all()


@FUZZING
@given(data=st.binary(max_size=200), name=st.sampled_from([*SAMPLES, "a.npz", "a.mat"]))
def test_any_bytes_are_refused(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=re.escape(name)):
        read(name, tmp_path / name)


@FUZZING
@given(
    text=st.lists(PIECES | st.sampled_from(["{x_mm}", "{", "}", "*", "/", "{az}"]) | st.text(max_size=3)).map("".join)
)
def test_any_option_is_understood_or_refused(tmp_path, text):
    assert read_heading(text).text == text
    with contextlib.suppress(InputError):
        Renames.parse(text)
    with contextlib.suppress(InputError):
        assert all(map(np.isfinite, NamePattern(text).coordinates([tmp_path / "x4_y5.s2p"]).values()))
