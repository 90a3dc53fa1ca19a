"""The calibration of the captures that `process` opens."""

import numpy as np
import pytest

import chansounder as cs
from acquisition.importers.sources.description import Description
from chansounder.pipeline.sources import find_inputs, open_inputs
from tests.support.sweep_files import FREQUENCY_HZ, channel, touchstone, write

CABLES = 0.5 * np.exp(-2j * np.pi * FREQUENCY_HZ * 7.3e-9)


class Lab:
    def __init__(self, folder):
        self.folder, self.path = folder, folder / "a.h5"
        self.sweep = write(folder / "a.s2p", touchstone(channel(0) * CABLES))
        self.thru = write(folder / "thru.s2p", touchstone(CABLES / 100 * np.exp(-2j * np.pi * FREQUENCY_HZ * 3e-10)))
        self.campaign = write(folder / "lab.yaml", "calibration: {attenuator: 40 dB, adapter_delay: 0.3 ns}")

    def opened(self, thru=None, attenuator=None, campaign=None):
        description = campaign and Description.load(campaign)
        captures, notes = open_inputs(find_inputs(self.path), self.folder / "scratch", thru, attenuator, description)
        return captures["a"], notes


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


@pytest.mark.parametrize("stated_at_import", [True, False])
def test_a_later_thru_takes_the_campaigns_attenuator(lab, stated_at_import):
    cs.import_sweeps(lab.sweep, lab.path, campaign=lab.campaign if stated_at_import else None)
    campaign = None if stated_at_import else lab.campaign
    for attenuator, gain in ((None, 1), ("20 dB", 10)):
        capture, _ = lab.opened(lab.thru, attenuator, campaign)
        np.testing.assert_allclose(capture.ctf[0], gain * channel(0), rtol=1e-5)
        assert "twice" not in " ".join(capture.health_notes())


def test_a_calibration_section_that_comes_too_late_is_warned_of(lab):
    cs.import_sweeps(lab.sweep, lab.path, campaign=lab.campaign, thru=lab.thru)
    assert lab.opened(campaign=lab.campaign)[1] == []
    (note,) = lab.opened(campaign=write(lab.folder / "other.yaml", "calibration: {attenuator: 30 dB}"))[1]
    assert "was not applied" in note and "attenuator of 40 dB" in note


def test_a_thru_on_calibrated_sweeps_is_warned_of(lab):
    cs.export(cs.import_sweeps(lab.sweep, lab.folder / "first.h5", thru=lab.thru), out=lab.folder / "a.npz")
    cs.import_sweeps(lab.folder / "a.npz", out=lab.path)
    assert "calibrates them twice" in " ".join(lab.opened(lab.thru)[0].health_notes())


def test_process_hands_its_campaign_to_the_calibration(lab, paths_only):
    cs.import_sweeps(lab.sweep, lab.path)
    results = cs.process(lab.path, lab.folder / "r", thru=lab.thru, campaign=lab.campaign, figures=False)
    power_db = 10 * np.log10(np.mean(np.abs(channel(0)) ** 2))
    assert results.statistics["measured_power_db"] == pytest.approx([power_db], abs=0.01)
