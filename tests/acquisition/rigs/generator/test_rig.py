"""What only the rig with a generator has. It shares the other tests with the analyser alone."""

import numpy as np
import pytest

from acquisition.rigs.generator.reference import missing_points
from drivers.core.errors import PassingFault, SettingRefused, StoppingFault
from sim_instruments.analysers.n5227a.twin import AnalyserTwin
from sim_instruments.core.faults import Fault
from sim_instruments.e8257d.cabling import GeneratorCabling
from sim_instruments.e8257d.twin import GeneratorTwin
from tests.support.analysers import RIGS, campaign_of, error_of, friis, in_process


def measures_free_space(bench):
    calibration = bench.calibrate()
    return error_of(calibration.apply(bench.sweep().raw)[0], friis(bench.plan.frequency_hz)) < 0.03


def flawed(flaw, generator=RIGS["hardware"], **band):
    bench = in_process(campaign_of(generator, **band))
    bench.twins["generator"].flaws.add(flaw)
    return bench


@pytest.mark.parametrize(
    ("generator_options", "analyser_options", "words"), [("520", "219", "option 520"), ("567", "200", "jumpers")]
)
def test_missing_options_are_refused_before_anything_radiates(generator_options, analyser_options, words):
    def twins(world):
        generator = GeneratorTwin(world.clock, options=generator_options)
        return {"vna": AnalyserTwin(world, None, GeneratorCabling(generator), analyser_options), "generator": generator}

    bench = in_process(campaign_of(RIGS["hardware"]), replace=twins)
    with pytest.raises(SettingRefused, match=words):
        bench.rig.configure(bench.plan)
    assert not bench.twins["generator"].radiating()


@pytest.mark.parametrize(("flaw", "fault"), [("loose_10mhz", StoppingFault), ("unlocked", PassingFault)])
def test_the_reference_lock_is_checked_before_the_first_sweep(flaw, fault):
    bench = flawed(flaw)
    with pytest.raises(fault, match="10 MHz"):
        bench.start()
    assert not bench.radiating()


def test_a_source_that_was_levelled_before_is_given_time_to_recover():
    bench = in_process(campaign_of(RIGS["hardware"]))
    bench.start()
    bench.twins["generator"].flaws.add("unlevelled")
    with pytest.raises(PassingFault, match="unlevelled"):
        bench.start()
    assert not bench.radiating()


@pytest.mark.parametrize(
    ("flaw", "words", "remedy"),
    [
        ("wrong_polarity", "ready_polarity: negative", {"ready_polarity": "negative"}),
        ("loose_cable", "stepping: software", {"stepping": "software"}),
        ("loose_return_cable", "stepping: software", {"stepping": "software"}),
    ],
)
def test_bad_wiring_is_named_in_bounded_time_and_its_remedy_works(flaw, words, remedy):
    bench = flawed(flaw)
    bench.start()
    with pytest.raises(StoppingFault, match=words):
        bench.sweep()
    assert bench.world.clock.now() < 2 * bench.plan.sweep_time_s + 20
    assert measures_free_space(flawed(flaw, remedy))


@pytest.mark.parametrize("kind", ["off_by_one", "extra_trigger"])
@pytest.mark.parametrize("points", [2, 3, 41])
def test_a_slip_in_every_sweep_is_still_called_one(kind, points):
    bench = in_process(campaign_of(RIGS["hardware"], points=points))
    bench.inject("generator", Fault(kind, every=1))
    for _ in range(5):
        bench.start()
        with pytest.raises(PassingFault, match="off by one"):
            bench.sweep()


def test_the_analyser_is_switched_off_even_if_the_generator_does_not_answer():
    bench = in_process(campaign_of(RIGS["hardware"]), hurries=False)
    bench.twins["generator"].strike("reboot")
    with pytest.raises(PassingFault, match="generator"):
        bench.rig.rf_off()
    assert not bench.twins["vna"].radiating()


@pytest.mark.parametrize("noise_dbm", [-99, -70])
@pytest.mark.parametrize("lost", [slice(0, 0), slice(400, None), slice(200, 201), slice(300, None), slice(None)])
def test_the_reference_shows_lost_points_also_in_a_noisy_receiver(lost, noise_dbm):
    reference = 10 ** (np.linspace(-5, -35, 401) / 20) + 0j  # a long cable's slope is no fault
    reference[lost] = 0
    reference += 10 ** (noise_dbm / 20) * np.random.default_rng(0).normal(size=802).view(complex) / np.sqrt(2)
    assert list(missing_points(reference, 1e3)[:1]) == list(np.arange(401)[lost][:1])
