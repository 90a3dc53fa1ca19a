from pathlib import Path

import numpy as np
import pytest

from acquisition.formats.sweeps import FileSweeps
from acquisition.importers.sources.frequency_axis import FrequencyAxis
from processing.base.errors import InputError

TRUE_HZ = np.linspace(60e9, 90e9, 721)


def check(first_hz, other_hz):
    FrequencyAxis.of(first_hz, Path("a")).check(FileSweeps(other_hz, np.ones((1, len(other_hz))), ""), Path("b"))


@pytest.mark.parametrize("written_hz", [TRUE_HZ.round(-6), TRUE_HZ.round(-7), TRUE_HZ.astype("f4").astype(float)])
def test_rounded_frequencies_go_back_on_their_grid(written_hz):
    np.testing.assert_allclose(FrequencyAxis.of(written_hz, Path("a")).frequency_hz, TRUE_HZ, rtol=1e-7)
    check(TRUE_HZ, written_hz)
    check(written_hz, TRUE_HZ)


@pytest.mark.parametrize(
    "written_hz", [np.delete(np.arange(2600, 2700) * 1e7, 50), np.geomspace(1e9, 2e9, 50), np.array([26e9, 28e9, 31e9])]
)
def test_uneven_frequencies_stay_as_they_are(written_hz):
    axis = FrequencyAxis.of(written_hz, Path("a"))
    assert not axis.even
    np.testing.assert_array_equal(axis.frequency_hz, written_hz)


def test_rounding_nearly_as_coarse_as_the_step():
    true_hz = np.linspace(26e9, 30e9, 3201)
    np.testing.assert_allclose(FrequencyAxis.of(true_hz.round(-6), Path("a")).frequency_hz, true_hz, rtol=1e-12)


def test_a_shift_is_not_taken_for_rounding():
    with pytest.raises(InputError, match="frequency axis differs"):
        check(np.arange(2600, 2700) * 1e7, np.arange(2600, 2700) * 1e7 + 1e6)
