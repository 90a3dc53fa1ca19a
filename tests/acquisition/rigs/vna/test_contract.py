"""What both analyser rigs promise, on the twins and, with `pytest --hardware CAMPAIGN`, on that campaign's bench.

On a bench these tests preset the instruments and radiate in the campaign's first band. Nothing moves.
"""

import contextlib
import json

import numpy as np
import pytest

from acquisition.capture.flags import Flag
from acquisition.rigs.registry import build_rig, plan_sweep
from chansounder.measuring.bench import open_access
from drivers.core.errors import PassingFault
from drivers.scpi.link import ScpiLink
from tests.support.analysers import RIGS, campaign_of, in_process


class Subject:
    def __init__(self, campaign, access):
        self.campaign, self.access = campaign, access
        self.plan = plan_sweep(campaign, campaign.bands[0])
        self.rig = build_rig(campaign, access)
        self.source = campaign.instruments.generator or campaign.instruments.vna

    def start(self):
        self.rig.connect()
        settings = self.rig.configure(self.plan)
        self.rig.announce("chansounder: contract test")
        self.rig.rf_on()
        return settings

    def sweep(self):
        self.rig.acquire()
        return self.rig.fetch()

    def behind_its_back(self, section, *commands):
        """Some instruments take one client at a time, so the rig lets go first. It reconnects by itself."""
        self.rig.close()
        with contextlib.closing(ScpiLink("The instrument", section.address, self.access, section.timeout_s)) as link:
            return link.ask(*commands)

    def radiates(self):
        return float(*self.behind_its_back(self.source, "OUTP?")) == 1


@pytest.fixture(params=[*RIGS, "real bench"])
def subject(request, hardware_campaign):
    with contextlib.ExitStack() as stack:
        if request.param in RIGS:
            bench = in_process(campaign_of(RIGS[request.param], points=201), hurries=False)
            subject = Subject(bench.campaign, bench.access)
        elif hardware_campaign is None or hardware_campaign.instruments.vna is None:
            pytest.skip("needs --hardware with a campaign that has an analyser")
        else:
            subject = Subject(hardware_campaign, stack.enter_context(open_access(hardware_campaign, simulate=False)))
        assert [each.message for each in subject.plan.problems() if not each.only_warning] == []
        stack.callback(subject.rig.close)
        stack.callback(subject.rig.rf_off)
        yield subject


def test_connecting_identifies_the_instruments_and_changes_nothing(subject):
    vna = subject.campaign.instruments.vna
    subject.behind_its_back(vna, "SENS1:SWE:POIN 37", "SENS1:SWE:POIN?")
    identities = subject.rig.connect()
    assert "N5227" in identities["vna"]
    assert ("generator" in identities) == (subject.source is not vna)
    assert float(*subject.behind_its_back(vna, "SENS1:SWE:POIN?")) == 37


def test_setting_up_reads_the_band_back_alike_each_time_and_leaves_rf_off(subject):
    first = subject.start()
    assert subject.radiates()
    assert json.loads(json.dumps(subject.rig.configure(subject.plan))) == first
    assert not subject.radiates()
    frequency_hz, vna = subject.plan.frequency_hz, first["vna"]
    assert (vna["start_hz"], vna["stop_hz"], vna["points"]) == pytest.approx(
        (*frequency_hz[[0, -1]], len(frequency_hz))
    )
    assert [note for each in first.values() for note in each["notes"] if "lacks" in note] == []


def test_sweeps_are_fresh_and_take_about_as_long_as_planned(subject):
    subject.start()
    start_s = subject.access.clock.now()
    sweeps = [subject.sweep() for _ in range(2)]
    assert 0.5 < (subject.access.clock.now() - start_s) / 2 / subject.plan.sweep_time_s < 2
    assert sweeps[0].raw.shape == subject.plan.raw_shape and np.isfinite(sweeps[0].raw).all()
    assert (sweeps[0].raw != sweeps[1].raw).all() and Flag.FROZEN not in sweeps[1].flags


def test_rf_off_needs_no_earlier_connection(subject):
    subject.start()
    subject.rig.close()
    with contextlib.closing(build_rig(subject.campaign, subject.access)) as other:
        other.rf_off()
    assert not subject.radiates()


def test_a_changed_setting_is_noticed_and_setting_up_again_cures_it(subject):
    subject.start()
    subject.behind_its_back(subject.campaign.instruments.vna, "SENS1:SWE:GEN ANAL", "FORM:BORD NORM", "FORM:BORD?")
    with pytest.raises(PassingFault):
        subject.sweep()
    subject.start()
    assert subject.sweep().raw.shape == subject.plan.raw_shape
