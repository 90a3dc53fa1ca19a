import csv

import numpy as np
import pytest

from chansounder.analysis.shared.tables import joined
from chansounder.report.csv_table import write_csv
from chansounder.report.overview import gathered
from chansounder.report.wording import cell, heading
from chansounder.results.content import Table


def test_a_csv_reader_gets_back_each_value_and_no_formula(tmp_path):
    names = ['a,"b"\nc', "é", "", "=A1", " @x", "-2+3"]
    table = Table("t", "", {"name": names, "x_db": np.array([-1.5, np.nan, np.inf, 0, 1e-9, 1234.56789])})
    write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [*names[:3], "'=A1", "' @x", "'-2+3"]
    np.testing.assert_array_equal([float(row["x_db"]) for row in rows], table.columns["x_db"])


def test_joined_tables_keep_their_types_and_fill_gaps(tmp_path):
    first = Table("t", "", {"count": [1], "ok": [True], "label": ["010"]})
    second = Table("t", "", {"count": [2], "x_m": [None]})
    write_csv(joined([("a", first), ("b", second), ("c", Table.of_rows("t", "", []))]), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "capture,count,ok,label,x_m\na,1,true,010,nan\nb,2,nan,nan,nan\n"


@pytest.mark.parametrize(
    ("name", "value", "title", "text"),
    [
        ("k_factor_db", -0.01, "K-factor (dB)", "0.0"),
        ("decay_db_per_ns", 0.4, "Decay (dB/ns)", "0.400"),
        ("delay_std_ns", 9.67e-5, "Delay std. (ns)", "0.000097"),
        ("azimuth_deg", np.nan, "Azimuth (°)", "–"),
    ],
)
def test_columns_are_worded_by_their_unit(name, value, title, text):
    assert (heading(name), cell(name, value)) == (title, text)


def test_a_warning_is_given_once_with_the_captures_that_it_holds_for():
    warnings = {"a": ["All.", "Some."], "b": ["All.", "Some."], "c": ["All."]}
    assert gathered(warnings) == ["Every capture: All.", "a and b: Some."]
