import numpy as np
import pytest

from acquisition.plan import plan_campaign
from acquisition.plan.loader import parse_campaign
from processing.base.errors import InputError
from tests.support.campaigns import OFFICE, edited


def planned(changes):
    return plan_campaign(parse_campaign(edited(OFFICE, changes)))


def test_the_office_campaign_has_nothing_to_warn_of():
    plan = planned({})
    assert plan.warnings == []
    assert [job.name for job in plan.jobs] == ["tx1_28ghz"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"scan.step": "50 mm"}, "scan: x would run from -350 to 350 mm"),
        ({"bands.0.center": "90 GHz"}, r"bands\[1\].*GHz"),
        ({"bands.0.points": None}, r"bands\[1\].*points"),
        ({"max_power": "-5 dBm"}, r"bands\[1\].power.*-5 dBm"),
        ({"processing.window": "16x16"}, "processing.window: this window does not fit"),
        ({"health.reference": {"x": "1 m"}}, "health.reference: this is outside"),
        ({"health.reference": {"z": "0 m"}}, "health.reference.z: the positioner has no such axis"),
        ({"sites.0.tx": [9, 1, 1]}, r"sites\[1\].tx: this is outside the simulated room"),
    ],
)
def test_refuses_before_anything_moves(changes, cause):
    with pytest.raises(InputError, match=rf"line \d+: {cause}"):
        planned(changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"scan.step": "6 mm"}, "0.56 wavelengths"),
        ({"bands.0.points": 201}, "echoes last about 106 ns, but the delay range is 50 ns"),
        ({"simulation": None, "sites.0.tx": [91, 3, 1.45]}, "direct path at tx1 takes 300 ns"),
    ],
)
def test_warns_of_what_would_alias(changes, warning):
    (found,) = planned(changes).warnings
    assert warning in found


def test_warns_of_a_column_that_moves_nothing(tmp_path):
    (tmp_path / "poses.csv").write_text("x_mm,y_mm,tunr\n0,0,10\n2,0,20\n")
    (found,) = planned({"scan": {"kind": "table", "file": str(tmp_path / "poses.csv")}}).warnings
    assert "ignored: 'tunr'" in found


def test_a_pointing_may_not_contradict_the_turntable():
    turntable = {"instruments.positioner.limits.azimuth": [-180, 180]}
    with pytest.raises(InputError, match=r"antennas\.rx\.pointing: the positioner sets this antenna's azimuth"):
        planned(turntable | {"antennas.rx.pointing": [180, 90]})
    for changes, recorded_deg in [
        ({"antennas.rx.pointing": [0, 80], "antennas.tx.pointing": [180, 90]}, [0, 80]),
        ({"antennas.rx.pointing": [180, 90], "scan.center.azimuth": -180}, [-180, 90]),
    ]:
        (job,) = planned(turntable | changes).jobs
        assert job.as_recorded(job.plan.scan.poses)[0, 3:].tolist() == recorded_deg


def test_the_reference_position_is_visited_every_so_often_and_last():
    job = planned({"scan.shape": [3, 3], "health.reference_every": 4}).jobs[0]
    stops = list(job.itinerary(range(9)))
    assert [stop.number for stop in stops] == [0, 1, 2, 3, None, 4, 5, 6, 7, None, 8, None]
    assert stops[-1].pose == pytest.approx((0, 0.3, 0, 0, 90))
    assert job.visits(9) == 4


def test_a_rotating_antenna_faces_the_other_end_for_its_reference():
    turntable = {"instruments.positioner.limits.azimuth": [-180, 180], "instruments.positioner.model": "grblhal"}
    job = planned(turntable | {"scan": {"kind": "rda", "step": 5}}).jobs[0]
    assert job.reference.azimuth_deg == 5 * round(np.degrees(np.arctan2(2.2 - 3, 4 - 1)) / 5)


@pytest.mark.parametrize(("moves", "warned"), [("rx", True), ("tx", False)])
def test_one_place_cannot_be_the_centre_of_two_scans(moves, warned):
    band = {"name": "a", "center": "28 GHz", "span": "4 GHz", "points": 801}
    aside = {"kind": "single", "moves": moves, "center": {"x": "200 mm"}}
    warnings = planned({"bands": [band, band | {"name": "b", "scan": aside}]}).warnings
    assert any("a and b are centred 200 mm apart" in warning for warning in warnings) == warned


def test_a_sub_band_sounder_is_warned_of_its_elements_spacing_and_not_its_scans():
    sounder = {"instruments.vna": None, "bands.0.points": None, "bands.0.if_bandwidth": None, "scan.step": "20 mm"}
    for step, expected in {"5 mm": [], "6 mm": [True]}.items():
        warnings = planned(sounder | {"instruments.subband.array.step": step}).warnings
        assert ["array.step: a spacing of 6 mm" in each for each in warnings if "ambiguous" in each] == expected
