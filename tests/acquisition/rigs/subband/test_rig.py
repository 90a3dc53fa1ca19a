import numpy as np
import pytest

from acquisition.capture.flags import Flag
from drivers.core.errors import PassingFault
from processing.base.errors import InputError
from sim_instruments.subband.receiver import RECEIVER_FAULTS
from sim_instruments.subband.synthesizers import SYNTHESIZER_FAULTS
from tests.support.sounders import RIG, Sounder, error_db, true_ctf

IDEAL_ARRAY = {"simulation.receiver.coupling": "-200 dB"}
SOUND_DB = -33
FLAGGED = {"clipping": Flag.CLIPPED, "missing_frame": Flag.MISSING_FRAME}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {f"{RIG}.tx_lo.sideband": "lower"},
        {f"{RIG}.rx_lo.sideband": "lower"},
        {f"{RIG}.tx_lo.sideband": "lower", f"{RIG}.rx_lo.sideband": "lower"},
        {f"{RIG}.rx_lo.multiplier": 7},  # its frequencies fall between the synthesizer's steps
        {f"{RIG}.overlap": 3, f"{RIG}.concatenation.method": "overlap"},
        {f"{RIG}.concatenation.method": "extrapolation", "simulation.noise_figure": "0 dB", f"{RIG}.receiver.bits": 14},
        {f"{RIG}.concatenation.gain_steps": True},
        {f"{RIG}.array.elements": 1},
        {f"{RIG}.waveform.slots": 1, "bands.0.averages": 3},
        {f"{RIG}.waveform.tones": 32, f"{RIG}.waveform.spacing": "250 kHz", f"{RIG}.receiver.bits": 12},
        {"simulation.receiver.frequency_offset": "-40 kHz", "simulation.receiver.gain_error": "3 dB"},
        {f"{RIG}.receiver.model": "a-plug-in", f"{RIG}.receiver.address": "/dev/spidev0"},
    ],
    ids=str,
)
def test_the_calibrated_sweep_is_the_channel_of_the_geometry(changes):
    sounder = Sounder(IDEAL_ARRAY | changes)
    ctf, flags = sounder.ctf()
    assert not flags
    assert error_db(ctf, true_ctf(sounder.plan.frequency_hz, len(ctf))) < SOUND_DB


def test_each_retune_draws_a_new_phase_that_all_antennas_share():
    sounder = Sounder()
    sounder.start()
    turn = np.sum(sounder.sweep().raw * sounder.sweep().raw.conj(), axis=2)
    assert abs(np.mean(turn[0] / abs(turn[0]))) < 0.7
    assert np.abs(np.angle(turn / turn[0], deg=True)).max() < 1


def test_without_a_trigger_only_the_absolute_delay_is_lost():
    sounder = Sounder(IDEAL_ARRAY | {f"{RIG}.receiver.triggered": False, "bands.0.span": "128 MHz"})
    ctf, flags = sounder.ctf()
    frequency_hz = sounder.plan.frequency_hz
    shifts_s = np.arange(89e-9, 91e-9, 0.02e-9)  # the direct path takes 10 ns, and is put at 100 ns
    truth = true_ctf(frequency_hz)
    assert not flags
    assert min(error_db(ctf * np.exp(2j * np.pi * frequency_hz * each), truth) for each in shifts_s) < -28


@pytest.fixture(scope="module")
def calibration():
    return Sounder(IDEAL_ARRAY).calibration()


FAULTS = [("receiver", kind) for kind in RECEIVER_FAULTS]
FAULTS += [(name, kind) for name in ("tx_if", "tx_lo") for kind in SYNTHESIZER_FAULTS] + [("rx_lo", "unlocked")]


@pytest.mark.parametrize(("name", "kind"), FAULTS)
def test_a_fault_is_raised_flagged_or_cured_and_rf_can_be_switched_off(calibration, name, kind):
    sounder = Sounder(IDEAL_ARRAY | {"simulation.faults": [{"kind": kind, "instrument": name, "at": 1}]})
    truth = true_ctf(sounder.plan.frequency_hz)
    sounder.start()
    if kind in FLAGGED:
        assert sounder.sweep().flags & FLAGGED[kind]
    elif kind == "dropped_samples":
        sweep = sounder.sweep()
        assert not sweep.flags
        assert error_db(calibration.apply(sweep.raw), truth) < SOUND_DB
    else:
        with pytest.raises(PassingFault):
            sounder.sweep()
    assert sounder.bench.faults[name].struck == [kind]
    sounder.rig.rf_off()
    assert not sounder.radiating()

    sounder.access.clock.sleep(60)
    sounder.start()
    sweep = sounder.sweep()
    assert not sweep.flags
    assert error_db(calibration.apply(sweep.raw), truth) < SOUND_DB


def test_a_missing_sub_band_is_bridged_and_flagged(calibration):
    sounder = Sounder(IDEAL_ARRAY)
    sounder.start()
    raw = sounder.sweep().raw
    raw[:, 3] = 0
    assert calibration.flags(raw) & Flag.MISSING_FRAME
    assert error_db(calibration.apply(raw), true_ctf(sounder.plan.frequency_hz)) < -25
    assert not calibration.apply(0 * raw).any()
    assert calibration.flags(0 * raw) == Flag.MISSING_FRAME


def test_a_sub_band_that_fits_no_neighbour_is_flagged(calibration):
    sounder = Sounder(IDEAL_ARRAY)
    sounder.start()
    raw = sounder.sweep().raw
    raw[:, 3] *= np.exp(2j * np.pi * sounder.plan.frame.tone_hz / 16e6)  # one sample early
    assert calibration.flags(raw) == Flag.DOUBTFUL_SEAM


def test_rf_off_reaches_the_other_sources_when_one_is_dead(monkeypatch):
    sounder = Sounder()
    sounder.start()
    sounder.rig.close()

    def refuse():
        raise ConnectionRefusedError

    monkeypatch.setattr(sounder.twins["tx_if"], "open", refuse)
    with pytest.raises(PassingFault, match="transmit IF"):
        sounder.rig.rf_off()
    assert sounder.radiating() == ["tx_if"]


def test_connecting_and_configuring_radiate_nothing():
    sounder = Sounder()
    assert all("SIMULATED" in identity for identity in sounder.rig.connect().values())
    settings = sounder.rig.configure(sounder.plan)
    assert not sounder.radiating()
    assert settings["rx_lo"] == {"power_dbm": 10, "lowest_hz": 14.9444e9, "highest_hz": 14.9556e9}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"calibration.attenuator": "140 dB"}, "hold no frame"),
        ({"calibration.attenuator": "98 dB"}, "above their noise"),
        (
            {"simulation.operator": "forgets_thru", "simulation.scatterers.0.power": "0 dB", "bands.0.span": "256 MHz"},
            "thru|radio channel",
        ),
    ],
)
def test_what_is_no_thru_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Sounder(changes).calibration()
