import numpy as np
import pytest

from drivers.core.errors import PassingFault, StoppingFault
from drivers.motion.pose import Pose
from sim_instruments.core.clock import VirtualClock
from sim_instruments.core.faults import Fault
from sim_instruments.motion.twin import PASSING_FAULTS, STOPPING_FAULTS
from tests.support.stages import BENCHES, SHIPPED, SINGLE, A, B, C, StageBench, is_near

HOMING_COMMANDS = (b"$H", b"OR", b"I1M-0", b"HOME")
ROUNDS = 80
NO_HOMING = {"homing": False}


def homings(bench):
    return sum(bench.tap.sent.count(command) for command in HOMING_COMMANDS)


@pytest.mark.parametrize("instant", [False, True])
@pytest.mark.parametrize("kind", PASSING_FAULTS)
@pytest.mark.parametrize("model", BENCHES)
def test_a_passing_fault_is_noticed_and_no_pose_is_wrong(model, kind, instant):
    bench = StageBench(model, faults=[(kind, 3)], clock=VirtualClock(hurries=instant)).ready()
    homed, met = homings(bench), []
    for pose in (A, B, C, A):
        reported, truths, faults = bench.measure(pose)
        met += faults
        assert all(is_near(pose, each) for each in (reported, *truths))
    assert met
    assert (homings(bench) > homed) == ("reset" in kind)


@pytest.mark.parametrize("kind", STOPPING_FAULTS)
@pytest.mark.parametrize("model", BENCHES)
def test_after_a_stopping_fault_nothing_moves_until_a_new_run(model, kind):
    bench = StageBench(model, faults=[(kind, 3)]).ready()
    with pytest.raises(StoppingFault, match=r"positioner1? at COM1"):
        for pose in (A, B, C):
            assert is_near(bench.go(pose), bench.true_pose())
    bench.stage.stop()
    assert bench.at_rest()
    stopped_at = bench.true_pose()
    for attempt in (bench.stage.recover, bench.stage.wait, lambda: bench.stage.start_move(A)):
        with pytest.raises(StoppingFault):
            attempt()
    bench.clock.sleep(10)
    assert bench.true_pose() == stopped_at

    bench.stage = bench.new_stage()
    bench.ready().go(C)
    assert is_near(bench.true_pose(), C)


@pytest.mark.parametrize(
    ("model", "kind", "words"),
    [
        ("grbl", "limit_switch", "ALARM:1 .a limit switch"),
        ("grbl", "stall", "x at -2 mm instead of -8 mm"),
        ("grblhal", "alarm", "emergency stop"),
        ("grblhal", "stall", "stalled"),
        ("esp301", "stall", "error 103 .following error"),
        ("esp301", "limit_switch", "error 105 .negative hardware limit"),
        ("vxm", "limit_switch", "has run into a limit switch"),
        ("acme", "alarm", "Acme: RuntimeError: motor x has a fault"),
    ],
)
def test_a_stopping_fault_is_named(model, kind, words):
    bench = StageBench(model).ready()
    bench.go(A)
    bench.faults["positioner"].next_occasion = lambda: kind
    with pytest.raises(StoppingFault, match=words):
        bench.go(B)


@pytest.mark.parametrize("kind", PASSING_FAULTS)
@pytest.mark.parametrize("model", SINGLE)
def test_stop_brings_the_stage_to_rest_after_a_passing_fault(model, kind):
    bench = StageBench(model, {"axes.x.speed": "1 mm/s"}).ready()
    bench.go(A)
    kinds = iter([kind])
    bench.faults["positioner"].next_occasion = lambda: next(kinds, None)
    with pytest.raises(PassingFault):
        bench.go(B)
        bench.clock.sleep(1)
        bench.stage.wait()
    bench.stage.stop()
    assert bench.at_rest()
    assert kind == "idle_reset" or not is_near(bench.true_pose(), B)


@pytest.mark.parametrize("booted_s", [0.0, 5.0])
@pytest.mark.parametrize("changes", [{}, NO_HOMING])
@pytest.mark.parametrize("model", SHIPPED)
def test_a_restart_during_a_sweep_is_found_before_the_next_move(model, changes, booted_s):
    bench = StageBench(model, changes).ready()
    bench.go(A)
    bench.twin.power_cycle()
    bench.clock.sleep(booted_s)
    slipped_to = bench.true_pose()
    with pytest.raises(PassingFault):
        bench.stage.start_move(B)
    assert bench.at_rest() and bench.true_pose() == slipped_to
    if changes:
        with pytest.raises(StoppingFault, match="homing: false"):
            bench.stage.recover()
    else:
        bench.stage.recover()
        assert is_near(bench.go(B), bench.true_pose())


@pytest.mark.parametrize("model", SHIPPED)
def test_a_restart_while_the_link_is_down_is_found_without_homing_switches(model):
    bench = StageBench(model, NO_HOMING).ready()
    bench.go(A)
    bench.stage.close()
    bench.twin.power_cycle()
    bench.clock.sleep(5)
    with pytest.raises(StoppingFault, match="may have lost its position"):
        bench.stage.recover()


@pytest.mark.parametrize("kind", ["timeout", "late_reply", "dropped_link"])
@pytest.mark.parametrize("model", SHIPPED)
def test_a_fault_of_the_link_alone_needs_no_homing_switches(model, kind):
    bench = StageBench(model, NO_HOMING, faults=[(kind, 3)]).ready()
    results = [bench.measure(pose) for pose in (A, B, C)]
    assert any(faults for _, _, faults in results)
    assert is_near(bench.true_pose(), C)


@pytest.mark.parametrize("kind", ["alarm", "limit_switch"])
@pytest.mark.parametrize("model", ["grbl", "grblhal", "esp301", "acme"])
def test_an_alarm_while_the_link_is_down_is_not_homed_away(model, kind):
    bench = StageBench(model, faults=[(kind, 3)]).ready()
    while bench.faults["positioner"].occasions < 2:
        bench.go(A if bench.faults["positioner"].occasions == 0 else B)
    bench.stage.start_move(A if bench.true_pose().x_m < 0 else B)
    bench.stage.close()
    bench.clock.sleep(5)
    stopped_at = bench.true_pose()
    with pytest.raises(StoppingFault, match="has an alarm"):
        bench.stage.recover()
    assert bench.true_pose() == stopped_at


@pytest.mark.parametrize("model", SINGLE)
def test_stop_says_so_if_a_controller_cannot_be_reached(model):
    bench = StageBench(model).ready()
    bench.stage.start_move(A)
    bench.twin.open()

    def refuse():
        raise ConnectionRefusedError

    bench.tap.open = refuse
    with pytest.raises(PassingFault, match=r"may still be moving.*cannot be opened"):
        bench.stage.stop()


def test_a_dead_controller_does_not_keep_the_others_moving():
    bench = StageBench("mixed", {"axes.azimuth.speed": "0.1 deg/s"}).ready()
    bench.stage.start_move(A._replace(azimuth_deg=25))
    bench.tap.write = lambda data: None
    with pytest.raises(PassingFault, match="positioner1 at COM1 did not answer"):
        bench.stage.stop()
    assert bench.twins[2].at_rest() and bench.true_pose().azimuth_deg < 5


@pytest.mark.parametrize("model", SINGLE)
def test_a_move_far_slower_than_the_campaign_says_is_waited_for(model):
    bench = StageBench(model, {"axes.x.acceleration": "0.5 mm/s2", "timeout": "0.2 s"}).ready()
    assert is_near(bench.go(A), A)


@pytest.mark.parametrize("model", ["grbl", "esp301", "vxm", "acme"])
def test_motion_that_never_ends_is_a_stall(model):
    bench = StageBench(model).ready()
    bench.go(A)
    for motor in bench.twin.motors.values():
        motor.go = lambda start_s, place, *_, go=motor.go: go(start_s, place, 1e-9, 1.0)
    with pytest.raises(StoppingFault, match="stalled"):
        bench.go(B)
    bench.stage.stop()
    assert bench.at_rest()


@pytest.mark.parametrize("model", BENCHES)
def test_no_pose_is_wrong_under_random_faults_and_power_cuts_at_random_times(model):
    rng, met = np.random.default_rng(1), 0
    bench = StageBench(model, clock=VirtualClock()).ready()
    for schedule in bench.faults.values():
        schedule.faults = [Fault(kind, probability=0.015) for kind in PASSING_FAULTS]
    for _ in range(ROUNDS):
        if rng.random() < 0.2:
            twin = bench.twins[rng.integers(len(bench.twins))]
            twin._at(bench.clock.now() + rng.uniform(0, 6), "power cut", twin._restart)
        pose = Pose(rng.uniform(-0.02, 0.02), rng.uniform(0, 0.03))
        reported, truths, faults = bench.measure(pose)
        met += len(faults)
        assert all(is_near(pose, each) for each in (reported, *truths))
    assert met > ROUNDS / 10


def test_a_motor_that_somebody_switches_off_is_not_switched_on_again():
    bench = StageBench("esp301").ready()
    bench.go(A)
    bench.tap.write(b"2MF\r")
    with pytest.raises(StoppingFault, match="switched off"):
        bench.stage.start_move(B)


def test_a_stop_button_pressed_during_a_sweep_is_not_taken_for_a_power_cut():
    bench = StageBench("grbl").ready()
    bench.go(A)
    bench.tap.write(b"\x18")
    with pytest.raises(StoppingFault, match="stop button"):
        bench.stage.start_move(B)


def test_a_hold_button_stops_the_run():
    bench = StageBench("grbl").ready()
    bench.stage.start_move(A)
    bench.tap.write(b"!")
    with pytest.raises(StoppingFault, match="Hold:0"):
        bench.stage.wait()


def test_a_board_that_restarts_when_its_port_opens_is_homed_again():
    bench = StageBench("grbl", faults=[("dropped_link", 2)])
    bench.twin.reboots_on_open = True
    bench.ready().go(A)
    reported, truths, faults = bench.measure(B)
    assert len(faults) == 1 and homings(bench) == 2
    assert all(is_near(B, each) for each in (reported, *truths))
