"""Both analyser rigs against closed forms."""

import logging

import numpy as np
import pytest

from acquisition.capture.flags import Flag
from drivers.core.access import EXCHANGE_LOG
from drivers.core.errors import SettingRefused, StoppingFault
from tests.support.analysers import RIGS, campaign_of, error_of, friis, in_process, over_tcp

PAPERS = {
    "Huang 11": ("vna", "11 GHz", "2 GHz", 401, "500 Hz", "15 dBm"),
    "Huang 16": ("vna", "16 GHz", "2 GHz", 401, "500 Hz", "15 dBm"),
    "Huang 28": ("vna", "28 GHz", "4 GHz", 801, "500 Hz", "13 dBm"),
    "Huang 38": ("vna", "38 GHz", "4 GHz", 801, "500 Hz", "8 dBm"),
    "Chen": ("vna", "15 GHz", "4 GHz", 3201, "3 kHz", "15 dBm"),
    "Wu": ("hardware", "60 GHz", "2 GHz", 401, "1 kHz", "13 dBm"),
    "Wu by command": ("software", "60 GHz", "2 GHz", 401, "1 kHz", "13 dBm"),
}


@pytest.mark.parametrize("paper", PAPERS)
def test_the_papers_settings_measure_free_space_in_the_time_planned(paper):
    rig, *values = PAPERS[paper]
    band = dict(zip(("center", "span", "points", "if_bandwidth", "power"), values, strict=True))
    bench = in_process(campaign_of(RIGS[rig], **band), hurries=False)
    assert bench.plan.problems() == []
    calibration = bench.calibrate()
    start_s = bench.world.clock.now()
    sweep = bench.sweep()
    assert bench.world.clock.now() - start_s == pytest.approx(bench.plan.sweep_time_s, rel=0.01)
    assert np.mean(calibration.apply(sweep.raw)[0] / friis(bench.plan.frequency_hz)) == pytest.approx(1, abs=0.005)
    assert not sweep.flags and calibration.notes == ()


@pytest.mark.parametrize("rig", RIGS)
def test_tcp_and_pyvisa_sim_give_the_same_sweep(rig):
    direct = in_process(campaign_of(RIGS[rig]))
    direct.start()
    with over_tcp(campaign_of(RIGS[rig])) as served:
        served.start()
        assert served.sweep().raw == pytest.approx(direct.sweep().raw, rel=1e-6)


@pytest.mark.parametrize("rig", RIGS)
def test_averaging_lowers_the_noise_and_keeps_nothing_of_the_last_position(rig):
    errors = []
    for averages in (1, 100):
        bench, place_m = in_process(campaign_of(RIGS[rig], averages=averages, if_bandwidth="10 kHz")), [0.0]
        bench.world.mount("x", lambda time_s, place_m=place_m: np.full(len(time_s), place_m[0]))
        calibration = bench.calibrate()
        bench.sweep()
        place_m[0] = 0.002
        errors.append(np.mean(np.abs(calibration.apply(bench.sweep().raw) / friis(bench.plan.frequency_hz, 2.998) - 1)))
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.3)


@pytest.mark.parametrize("rig", ["vna", "hardware"])
def test_the_antenna_may_move_once_acquire_returns(rig):
    bench = in_process(campaign_of(RIGS[rig]), hurries=False)
    calibration = bench.calibrate()
    bench.rig.acquire()
    left_s = bench.world.clock.now()
    bench.world.mount("x", lambda time_s: np.maximum(time_s - left_s, 0))
    bench.world.clock.sleep(1)
    assert error_of(calibration.apply(bench.rig.fetch().raw)[0], friis(bench.plan.frequency_hz)) < 0.03


def test_a_sweep_far_longer_than_the_links_timeout_is_awaited():
    bench = in_process(campaign_of(timeout="1 s", if_bandwidth="1 Hz", averages=3, dwell="0.5 s"), hurries=False)
    bench.start()
    assert error_of(bench.sweep().raw, friis(bench.plan.frequency_hz)) < 0.01
    assert bench.world.clock.now() == pytest.approx(41 * 3.5, rel=0.01)


@pytest.mark.parametrize(("rig", "most_messages"), [("vna", 5), ("hardware", 9)])
def test_a_position_costs_few_messages_no_settings_and_no_sleep(rig, most_messages, caplog, monkeypatch):
    bench = in_process(campaign_of(RIGS[rig]))
    bench.start()
    monkeypatch.setattr(bench.world.clock, "sleep", lambda _: pytest.fail("slept although the sweep was done"))
    with caplog.at_level(logging.DEBUG, EXCHANGE_LOG.name):
        bench.sweep()
    sent = [text.partition(" <- ")[2] for text in caplog.messages if " <- " in text]
    commands = {unit.strip(":").split()[0] for message in sent for unit in message.split(";") if "?" not in unit}
    assert len(sent) <= most_messages
    assert commands <= {"SENS1:SWE:MODE", "*OPC", "ABOR", "INIT", "CALC1:PAR:SEL"}


@pytest.mark.parametrize(("rig", "power"), [("vna", "19 dBm"), ("hardware", "22 dBm"), ("software", "22 dBm")])
def test_a_power_that_cannot_be_levelled_is_refused_with_rf_off(rig, power):
    bench = in_process(campaign_of(RIGS[rig], power=power))
    assert bench.plan.problems() == []
    with pytest.raises(SettingRefused, match=f"unlevelled at {power}.*Lower the band's power"):
        bench.start()
    assert not bench.radiating()


def test_a_power_beyond_the_instruments_own_range_is_refused_with_that_range():
    with pytest.raises(SettingRefused, match=r"generator cannot set the power to 28 dBm.*-110 dBm to 25 dBm"):
        in_process(campaign_of(RIGS["hardware"], power="28 dBm")).start()


def test_too_strong_a_signal_is_flagged():
    bench = in_process(campaign_of(power="14 dBm"), operator="forgets_attenuator")
    bench.start("back to back")
    assert bench.sweep().flags == Flag.CLIPPED


@pytest.mark.parametrize("rig", RIGS)
def test_no_sweep_comes_back_with_rf_off(rig):
    bench = in_process(campaign_of(RIGS[rig]))
    bench.rig.configure(bench.plan)
    with pytest.raises(StoppingFault, match=r"RF is off|does not hear"):
        bench.sweep()


def test_a_noiseless_world_is_not_taken_for_frozen():
    bench = in_process(campaign_of(), noise_figure_db=-100)
    bench.start("back to back")
    assert not any(bench.sweep().flags for _ in range(20))
