"""Files from real analysers and simulators, against the values that their SOURCE.md records and against scikit-rf."""

import re

import numpy as np
import pytest
from skrf.io.citi import Citi
from skrf.io.mdif import Mdif
from skrf.io.touchstone import Touchstone

from acquisition.formats.sweep_file import read_sweep, read_sweeps
from processing.base.errors import InputError

REFERENCE = re.compile(r"\| `(?:.*/)?(.+?)` \|.*-port, (\d+) pts, (\S+)\.\.(\S+) Hz, first (S\d\d) = ([^,| ]+)")


@pytest.fixture
def folder(shared_data):
    return shared_data / "vna-files" / "scikit-rf"


def test_every_touchstone_file_reads_to_its_reference(shared_data):
    checked = 0
    for source in shared_data.glob("vna-files/*/SOURCE.md"):
        for name, points, low, high, parameter, first in REFERENCE.findall(source.read_text(encoding="utf-8")):
            path = source.with_name(name)
            sweep = read_sweep(path, None if parameter == "S21" else parameter)
            assert len(sweep.values) == int(points), name
            np.testing.assert_allclose(sweep.frequency_hz[[0, -1]], [float(low), float(high)])
            assert sweep.values[0] == pytest.approx(complex(first), rel=1e-5), name
            np.testing.assert_allclose(sweep.values, Touchstone(str(path)).s[:, int(parameter[1]) - 1, 0], rtol=1e-12)
            checked += 1
    assert checked == 19


@pytest.mark.parametrize(
    ("name", "parser"),
    [("test_2p_citi_3_ri.cti", Citi), ("test_2p_only_freq_VAR.cti", Citi), ("test_2p_gmdif_2.mdf", Mdif)],
)
def test_citi_and_mdif_agree_with_scikit_rf(folder, name, parser):
    networks = parser(str(folder / name)).networks
    for parameter, (to, by) in (("S21", (1, 0)), ("S12", (0, 1))):
        sweeps = read_sweeps(folder / name, parameter)
        np.testing.assert_allclose(sweeps.frequency_hz, networks[0].f)
        np.testing.assert_allclose(sweeps.values, [network.s[:, to, by] for network in networks], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "present", "parameter", "last"),
    [
        ("P1-MSL_Load_50.s1p", "only S11", "S11", None),
        ("test_1p_citi_2_ri.cti", "only S", "S", 0.65892e-4 - 9.61571e-4j),
        ("pna_csv_reim.csv", "'A,1', 'R1,1'", "A/R1", (5 + 6j) / (7 + 8j)),
    ],
)
def test_files_without_transmission_are_refused_until_a_parameter_is_named(folder, name, present, parameter, last):
    with pytest.raises(InputError, match=f"there is no S21.* holds {present}"):
        read_sweep(folder / name)
    values = read_sweep(folder / name, parameter).values
    assert last is None or values[-1] == pytest.approx(last)
