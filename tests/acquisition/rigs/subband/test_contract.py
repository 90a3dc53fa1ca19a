"""What the sub-band rig's instruments promise: on the twins and, with `pytest --hardware CAMPAIGN`, on that bench.

On a bench these tests reset the synthesizers and radiate in the campaign's first band, so the receiver must hear the
transmitter without clipping. Nothing moves.
"""

import contextlib
import json

import numpy as np
import pytest

from acquisition.rigs.registry import build_rig, plan_sweep
from chansounder.measuring.bench import open_access
from drivers.core.errors import PassingFault, SettingRefused
from drivers.scpi.link import ScpiLink
from drivers.sources.synthesizer import Synthesizer
from drivers.sources.synthesizer_models import MODELS
from tests.support.sounders import small_campaign


@pytest.fixture(params=["twins", "real bench"])
def bench(request, hardware_campaign):
    simulate = request.param == "twins"
    if not simulate and not (hardware_campaign and hardware_campaign.instruments.subband):
        pytest.skip("needs --hardware with a campaign that has a sub-band sounder")
    campaign = small_campaign() if simulate else hardware_campaign
    plan = plan_sweep(campaign, campaign.bands[0])
    assert [each.message for each in plan.problems() if not each.only_warning] == []
    with open_access(campaign, simulate) as access:
        yield plan, access


class Source:
    def __init__(self, name, plan, access):
        self._part, self._access = getattr(plan.section, name), access
        self.frequency_hz, self.power_dbm = plan.sources[name].frequency_hz, plan.sources[name].power_dbm
        self.model = MODELS[self._part.model]
        self.driver = Synthesizer(name, self._part.model, self._part.address, access, self._part.timeout_s)

    def configure(self):
        return self.driver.configure(self.frequency_hz[0], self.frequency_hz[-1], self.power_dbm)

    def behind_its_back(self, *commands):
        self.driver.close()
        with contextlib.closing(ScpiLink("It", self._part.address, self._access, self._part.timeout_s)) as link:
            return link.ask_numbers(*commands)

    def radiates(self):
        return self.behind_its_back(f"{self.model.dialect.output}?") == [1]


@pytest.fixture(params=["tx_if", "tx_lo", "rx_lo"])
def source(request, bench):
    source = Source(request.param, *bench)
    with contextlib.closing(source.driver):
        source.driver.connect()
        yield source
        source.driver.rf_off()


def test_rf_is_on_only_between_rf_on_and_rf_off(source):
    settings = source.configure()
    assert not source.radiates()
    source.driver.rf_on()
    assert source.radiates()
    assert source.configure() == settings
    assert not source.radiates()
    source.driver.rf_on()
    source.driver.rf_off()
    assert not source.radiates()


def test_it_settles_locked_and_levelled_at_every_step(source):
    source.configure()
    source.driver.rf_on()
    for frequency_hz in source.frequency_hz:
        source.driver.start_tuning(frequency_hz)
        source.driver.settle()
        source.driver.verify()
    assert source.behind_its_back(f"{source.model.dialect.frequency}?") == pytest.approx([frequency_hz], abs=1e3)


def test_a_reset_is_noticed(source):
    source.configure()
    source.driver.rf_on()
    source.behind_its_back("*RST", "*OPC?")
    with pytest.raises(PassingFault, match="lost its settings"):
        source.driver.verify()


def test_a_frequency_out_of_range_is_refused(source):
    with pytest.raises(SettingRefused):
        source.driver.configure(source.frequency_hz[0], 4 * source.model.highest_hz, source.power_dbm)


def test_two_sweeps_agree_but_for_each_sub_bands_phase(bench):
    plan, access = bench
    rig, sweeps = build_rig(plan.campaign, access), []
    with contextlib.closing(rig):
        try:
            assert set(rig.connect()) == {"tx_if", "tx_lo", "rx_lo", "receiver"}
            json.dumps(rig.configure(plan))
            rig.rf_on()
            for _ in range(2):
                rig.acquire()
                sweeps.append(rig.fetch())
        finally:
            rig.rf_off()
    assert not any(sweep.flags for sweep in sweeps)
    first, second = (sweep.raw for sweep in sweeps)
    assert first.shape == plan.raw_shape
    product = first * second.conj()
    np.testing.assert_allclose(np.linalg.norm(first, axis=(0, 2)), np.linalg.norm(second, axis=(0, 2)), rtol=0.05)
    # The channels keep their phases to each other, and with a trigger the tones do too.
    together = np.abs(product.sum(axis=0)).sum() / np.abs(product).sum()
    assert together > 0.99
    assert not plan.section.receiver.triggered or np.abs(product.sum(axis=(0, 2))).sum() > 0.99 * np.abs(product).sum()
