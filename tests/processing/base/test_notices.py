import copy
import pickle

import numpy as np
import pytest

from processing.base.notices import EstimateCode, Notice, as_notice
from processing.paths import Paths
from processing.sage import estimate

POOR = EstimateCode.POOR_FIT.notice("The paths explain only 3%.")


def paths_with(*warnings):
    none = np.empty(0)
    return Paths(none, none, none, none + 0j, none, warnings=warnings)


def test_a_notice_is_its_sentence_with_a_code():
    assert POOR == "The paths explain only 3%." and " ".join([POOR]) in {POOR}
    assert (POOR.code, POOR.severity) == ("estimate.poor_fit", "warning")
    assert EstimateCode.POOR_FIT.matches(POOR) and not EstimateCode.NO_PATHS.matches(POOR)
    assert POOR.prefixed("a: ").as_dict() == POOR.as_dict() | {"message": "a: The paths explain only 3%."}


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda notice: pickle.loads(pickle.dumps(notice))])
def test_a_copy_keeps_the_code(copied):
    assert copied(POOR).prefixed("").as_dict() == POOR.as_dict()


def test_paths_keep_their_codes_in_a_file_without_pickles(tmp_path):
    np.savez(tmp_path / "paths.npz", allow_pickle=False, **paths_with(POOR, "My own.").to_arrays())
    with np.load(tmp_path / "paths.npz") as arrays:
        stored = dict(arrays)
    warnings = Paths.from_arrays(stored).warnings
    assert warnings == (POOR, "My own.")
    assert [each.code for each in warnings] == ["estimate.poor_fit", "outside.uncoded"]
    del stored["warning_codes"]  # as version 0.1 wrote them
    assert Paths.from_arrays(stored).warnings == warnings
    assert Paths.from_arrays(paths_with().to_arrays()).warnings == ()


def test_a_code_from_a_later_version_costs_only_the_code():
    notice = as_notice("Something new.", "estimate.something_new")
    assert isinstance(notice, Notice) and (notice, notice.code) == ("Something new.", "outside.uncoded")


def test_the_estimator_gives_codes():
    noise = np.random.default_rng(0).normal(size=(8, 64, 2)) @ [1, 1j]
    noise[3] = 0
    paths = estimate(noise, np.linspace(27e9, 29e9, 64), np.outer(np.arange(8), [4e-3, 0, 0]))
    assert [each.code for each in paths.warnings] == ["estimate.empty_sweeps", "estimate.no_paths"]
