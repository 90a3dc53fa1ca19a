"""What every positioner must do. With `--hardware CAMPAIGN` these tests also home and move that campaign's stage."""

import contextlib

import numpy as np
import pytest

from acquisition.positioner.build import build
from chansounder.measuring.bench import open_access
from drivers.core.errors import InstrumentError, SettingRefused
from drivers.motion.pose import AXES, Pose
from tests.support.stages import BENCHES, StageBench


class Subject:
    def __init__(self, stage, section, clock, twins=None):
        self.stage, self.section, self.clock, self.twins = stage, section, clock, twins

    def pose(self, *shares):
        """From the middle of the limits, by a share of each axis's range."""
        values = list(Pose())
        for drive, share in zip(self.section.drives(), np.resize(shares, 5), strict=False):
            values[AXES.index(drive.axis)] = float(np.mean(drive.limits) + share * np.ptp(drive.limits))
        return Pose(*values)

    def go(self, pose):
        self.stage.start_move(pose)
        self.assert_at(pose, self.stage.wait())

    def park(self):
        """A controller that is not homed may take its zero from where it stands when its port is next opened."""
        if not all(controller.homing for controller in self.section.controllers_by_name().values()):
            zeros = {drive.axis: float(np.clip(drive.offset, *drive.limits)) for drive in self.section.drives()}
            self.stage.start_axes(zeros)
            self.stage.wait()

    def assert_at(self, pose, reported):
        for found in [reported, *([self.twins.true_pose()] if self.twins else [])]:
            for drive in self.section.drives():
                column = AXES.index(drive.axis)
                assert found[column] == pytest.approx(pose[column], abs=drive.tolerance), drive.axis


@pytest.fixture(params=[*BENCHES, "hardware"])
def subject(request, hardware_campaign):
    with contextlib.ExitStack() as stack:
        if request.param != "hardware":
            bench = StageBench(request.param)
            subject = Subject(bench.stage, bench.section, bench.clock, bench)
        elif hardware_campaign is None or (section := hardware_campaign.instruments.positioner) is None:
            pytest.skip("needs --hardware with a campaign that has a positioner")
        else:
            access = stack.enter_context(open_access(hardware_campaign, simulate=False))
            subject = Subject(build(section, access), section, access.clock)
        stack.callback(subject.stage.close)
        stack.callback(subject.stage.stop)
        subject.identities = subject.stage.connect()
        yield subject
        with contextlib.suppress(InstrumentError):  # the test moved nothing, or has failed already
            subject.park()


def test_connecting_names_each_controller_and_moves_nothing(subject):
    assert list(subject.identities) == list(subject.section.addresses())
    assert all(subject.identities.values())
    before = subject.stage.position()
    subject.clock.sleep(0.3)
    assert subject.stage.position() == pytest.approx(before, abs=1e-3)


def test_it_reaches_poses_in_both_directions_and_stays_there(subject):
    subject.stage.establish()
    for shares in [(0,), (0.05, -0.03), (0.05, 0.021), (-0.0417,), (-0.0417,)]:
        subject.go(subject.pose(*shares))
        subject.clock.sleep(0.1)
        subject.assert_at(subject.pose(*shares), subject.stage.wait())


def test_a_pose_outside_the_limits_is_refused_and_nothing_moves(subject):
    subject.stage.establish()
    subject.go(subject.pose(0))
    for share in (0.501, -0.501, float("nan")):
        with pytest.raises(SettingRefused, match="outside the campaign's limits"):
            subject.stage.start_move(subject.pose(share))
    subject.assert_at(subject.pose(0), subject.stage.wait())


def test_a_move_can_be_stopped_and_the_stage_then_carries_on(subject):
    subject.stage.establish()
    subject.go(subject.pose(-0.2))
    subject.stage.start_move(subject.pose(0.2))
    subject.clock.sleep(0.1)
    subject.stage.stop()
    stopped_at = subject.stage.position()
    subject.clock.sleep(0.3)
    assert subject.stage.position() == pytest.approx(stopped_at, abs=1e-3)
    first = subject.section.drives()[0]
    assert subject.pose(0.2)[AXES.index(first.axis)] - stopped_at[AXES.index(first.axis)] > first.tolerance
    subject.stage.recover()
    subject.go(subject.pose(0))


def test_it_can_be_closed_and_taken_up_again(subject):
    subject.stage.establish()
    subject.go(subject.pose(0.02))
    subject.park()
    subject.stage.close()
    subject.stage.close()
    assert subject.stage.connect() == subject.identities
    subject.stage.establish()
    subject.go(subject.pose(-0.02))
