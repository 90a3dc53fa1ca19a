import numpy as np
import pytest

from sim_instruments.motion.motor import Mechanics, Motor


def motor(backlash=0.0):
    return Motor(Mechanics(switches=(-50, 50), start=0, step=0.01, top_speed=40, acceleration=100, backlash=backlash))


def test_a_long_move_is_a_trapezoid_and_a_short_one_a_triangle():
    each = motor()
    each.go(1.0, 10, 20, 100)
    each.go(0.0, 9, 20, 100)
    time_s = np.array([0.0, 1.1, 1.2, 1.35, 1.6, 1.7, 1.8, 1.9, 5.0])
    assert each.carriage_at(time_s) == pytest.approx([0, 0.5, 2, 5, 9.5, 10, 9.5, 9, 9])
    assert each.end_s == pytest.approx(1.9)


def test_braking_takes_its_distance():
    each = motor()
    each.go(0.0, 40, 20, 100)
    each.brake(1.0)
    assert (each.end_s, each.end_place) == pytest.approx((1.2, 20))


def test_the_carriage_waits_while_the_play_is_taken_up():
    each = motor(backlash=1.0)
    for place in (10, 9.2, 5):
        each.go(0.0, place, 20, 100)
    ends_s = 0.7 + 2 * np.sqrt(0.8 / 100)
    assert each.carriage_at(np.array([0.7, ends_s, 9.0])) == pytest.approx([9.5, 9.5, 5.5])


def test_a_switch_is_met_on_the_way():
    each = motor()
    each.go(0.0, -80, 20, 100)
    assert each.switch_time_s(0.0) == pytest.approx(2.6)


def test_a_slip_is_not_counted():
    each = motor()
    each.go(0.0, 40, 20, 100)
    each.stop_dead(1.0, slip=0.5)
    assert (each.count(2.0), each.place(2.0)) == pytest.approx((18, 18.5))
