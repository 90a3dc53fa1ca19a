import numpy as np
import pytest

from acquisition.plan import plan_campaign
from acquisition.plan.loader import parse_campaign
from acquisition.rigs.subband.rig import build
from drivers.core.access import Access
from processing.base.errors import InputError
from tests.support.sounders import REFLECTOR, RIG, small_campaign

OFFLINE = {f"{RIG}.{key}": None for key in ("tx_if", "tx_lo", "rx_lo", "receiver.address")}
STAGE = {"model": "grbl", "port": "socket://127.0.0.1:5030", "limits": {"x": ["0 mm", "100 mm"]}}


def sweep_plan(changes=None):
    return plan_campaign(small_campaign(changes)).bands[0].sweep


def test_the_frequency_plan_of_the_thesis():
    plan = plan_campaign(parse_campaign(REFLECTOR)).bands[0].sweep
    assert plan.raw_shape == (4, 178, 16)
    np.testing.assert_array_equal(plan.sub_band_hz.ravel(), plan.frequency_hz)
    rows = dict(plan.describe())
    # The lowest sub-band is centred on 60 GHz - 88.5 x 6.4 MHz = 59.4336 GHz.
    assert rows["tx_if"].startswith("SMIQ at 1.8 GHz")
    assert rows["tx_lo"].startswith("83650B at 28.8168 GHz to 29.3832 GHz")
    assert rows["rx_lo"].startswith("83623B at 14.8084 GHz to 15.0916 GHz")


def test_a_lower_sideband_puts_the_oscillator_above_the_band():
    plan = sweep_plan({f"{RIG}.tx_lo.sideband": "lower"})
    np.testing.assert_allclose(2 * plan.sources["tx_lo"].frequency_hz - plan.center_hz, 1.8e9)


@pytest.mark.parametrize("overlap", [0, 1, 15])
def test_the_tones_fill_the_band_and_stay_inside_it(overlap):
    plan = sweep_plan({"bands.0.span": "100 MHz", f"{RIG}.overlap": overlap})
    assert 100e6 - (16 - overlap) * 400e3 < np.ptp(plan.frequency_hz) <= 100e6
    np.testing.assert_allclose(np.unique(plan.sub_band_hz.round()), plan.frequency_hz, rtol=1e-14)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{RIG}.tx_lo.multiplier": 1}, r"line \d+: instruments.subband.tx_lo: .*58.1776 GHz.*10 MHz to 50 GHz"),
        ({f"{RIG}.rx_lo.multiplier": 2}, "rx_lo: .*83623B covers 10 MHz to 20 GHz"),
        ({f"{RIG}.tx_if.frequency": "3 GHz"}, "tx_if: .*300 kHz to 2.2 GHz"),
        ({"max_power": "5 dBm"}, "above max_power"),
        ({"bands.0.span": "10 MHz"}, "two sub-bands take 12.4 MHz"),
        ({"bands.0.span": "50 GHz"}, "the limit is"),
        ({"bands.0.points": 801}, "make 128 points"),
        ({"bands.0.if_bandwidth": "1 kHz"}, "has none"),
        ({f"{RIG}.rx_lo": None}, "'rx_lo' is missing"),
        ({f"{RIG}.receiver.address": None}, "'address' is missing"),
        ({f"{RIG}.receiver.address": "COM3"}, "VISA address"),
        ({f"{RIG}.waveform.tones": 64}, "sample rate"),
        ({f"{RIG}.waveform.tone_duration": "1 us"}, "at least 2.5 us"),
        ({f"{RIG}.overlap": 16}, "at most 15"),
        ({f"{RIG}.concatenation.method": "overlap"}, "needs shared tones"),
        ({f"{RIG}.array.calibration": "nowhere"}, "There is no nowhere"),
        (
            {"instruments.positioner": STAGE, "scan": {"kind": "single", "moves": "tx"}},
            "must carry the receiving array",
        ),
        ({"bands": [{"name": f"{f}", "center": f"{f} GHz", "span": "1 GHz"} for f in (60, 62)]}, "Give it in mm"),
    ],
)
def test_what_the_rig_cannot_do_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        sweep_plan(changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{RIG}.tx_lo.power": "10 dBm"}, "may not level more than 2.5 dBm"),
        ({f"{RIG}.receiver.model": "unheard-of"}, "--plugin"),
        ({f"{RIG}.receiver.triggered": False, f"{RIG}.array.elements": 1}, "one antenna"),
        (OFFLINE, "can import recordings but not measure"),
    ],
)
def test_doubts_are_warned_of(changes, message):
    (warning,) = plan_campaign(small_campaign(changes)).warnings
    assert message in warning


def test_a_campaign_for_recordings_cannot_measure():
    with pytest.raises(InputError, match="chansounder import"):
        build(small_campaign(OFFLINE), Access(addresses={}))


def test_settings_hold_what_is_measured_and_no_address():
    usual = sweep_plan().settings
    assert sweep_plan({f"{RIG}.tx_lo.address": "GPIB0::19::INSTR", f"{RIG}.receiver.timeout": "3 s"}).settings == usual
    for change in ({f"{RIG}.receiver.gain": "30 dB"}, {f"{RIG}.rx_lo.power": "9 dBm"}, {"bands.0.power": "0 dBm"}):
        assert sweep_plan(change).settings != usual
