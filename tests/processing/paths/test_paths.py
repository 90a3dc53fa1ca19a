import numpy as np

from processing.paths import Paths


def some_paths(count, **fields):
    ones = np.ones(count)
    return Paths(np.arange(count) * 1e-9, 10 * ones, np.nan * ones, 0.1j * ones, np.inf * ones, **fields)


def test_columns_that_are_left_out_are_unknown_and_follow_a_selection():
    paths = some_paths(3, explained=0.5).select(np.array([2, 0]))
    assert paths.delay_s.tolist() == [2e-9, 0] and paths.explained == 0.5
    assert paths.snr_db.shape == (2,) and np.isnan(paths.snr_db).all()
    assert paths.power_db.tolist() == [-20, -20] and paths.phase_deg.tolist() == [90, 90]


def test_one_index_selects_one_path():
    assert some_paths(3).select(1).delay_s.tolist() == [1e-9]


def test_the_table_shows_the_strongest_and_only_what_is_known():
    text = repr(some_paths(12, explained=0.5, warnings=("Look out.",)))
    assert text.startswith("12 paths, explaining 50.0%") and "2 weaker" in text and "Warning: Look out." in text
    assert "azimuth_deg" in text and "zenith_deg" not in text
    assert repr(some_paths(0)) == "0 paths"


def test_text_stays_text_in_a_notebook():
    assert "&lt;b&gt;" in some_paths(1, warnings=("<b>",))._repr_html_()
