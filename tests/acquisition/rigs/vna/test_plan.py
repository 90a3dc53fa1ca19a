import numpy as np
import pytest

from acquisition.rigs.registry import plan_sweep
from tests.support.analysers import RIGS, campaign_of


def plan_of(rig="vna", **band):
    campaign = campaign_of(RIGS[rig], **band)
    return plan_sweep(campaign, campaign.bands[0])


@pytest.mark.parametrize(
    ("rig", "band", "key", "words", "only_warning"),
    [
        ("vna", {"center": "77 GHz"}, "center", "10 MHz to 70 GHz", False),
        ("vna", {"center": None, "span": None, "start": "1 MHz", "stop": "1 GHz"}, "start", "10 MHz to 70 GHz", False),
        ("vna", {"center": "68 GHz"}, "center", "specified only to 67 GHz", True),
        ("vna", {"points": None}, "points", "missing", False),
        ("vna", {"points": 100_002}, "points", "100001", False),
        ("vna", {"span": "2 Hz"}, "points", "1 Hz apart", False),
        ("vna", {"if_bandwidth": "20 MHz"}, "if_bandwidth", "1 Hz to 15 MHz", False),
        ("vna", {"if_bandwidth": "600 Hz"}, "if_bandwidth", "700 Hz", True),
        ("vna", {"power": "25 dBm"}, "power", "N5227A's power range", False),
        ("vna", {"more": {"max_power": "3 dBm"}}, "power", "max_power of 3 dBm", False),
        ("hardware", {"more": {"max_power": "3 dBm"}}, "power", "max_power of 3 dBm", False),
        ("hardware", {"power": "31 dBm"}, "power", "E8257D's power range", False),
        ("hardware", {"points": 70_000}, "points", "65535", False),
    ],
)
def test_problems(rig, band, key, words, only_warning):
    (problem,) = plan_of(rig, **band).problems()
    assert (problem.key, problem.only_warning) == (("bands", 0, key), only_warning)
    assert words in problem.message


def test_a_calibration_holds_for_either_stepping_but_not_for_another_source():
    assert plan_of("hardware").settings == plan_of("software").settings != plan_of("vna").settings


@pytest.mark.parametrize(
    ("rig", "level_db", "noted"), [("vna", -38, False), ("vna", -8, True), ("hardware", -8, False)]
)
def test_a_thru_that_gains_points_to_a_missing_attenuator(rig, level_db, noted):
    thru = 10 ** (level_db / 20) * (1 + 1e-4 * np.random.default_rng(0).normal(size=(2, 41)))
    notes = plan_of(rig).calibration(thru, np.full(41, 10 ** (-30 / 20))).notes
    assert any("attenuator was left out" in note for note in notes) == noted
