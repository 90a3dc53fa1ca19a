import numpy as np
import pytest

from tests.support.analysers import ADDRESSES, RIGS, Client, campaign_of, in_process, over_tcp


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasures_driver_works_over_tcp():
    from pymeasure.instruments.agilent import Agilent8257D

    settings = {
        "frequency": 60.5e9,
        "power": 13,
        "start_frequency": 59e9,
        "stop_frequency": 61e9,
        "center_frequency": 60e9,
        "start_power": -10,
        "stop_power": 0,
        "dwell_time": 0.005,
        "step_points": 401,
        "amplitude_source": "internal 2",
        "internal_shape": "dual-sine",
        "pulse_source": "external",
        "pulse_input": "gated",
        "low_freq_out_source": "function 2",
    }
    with over_tcp(campaign_of(RIGS["hardware"])) as bench:
        address = bench.access.resolve(ADDRESSES["generator"])
        psg = Agilent8257D(address, visa_library="@py", read_termination="\n", write_termination="\n", timeout=20_000)
        try:
            for name, value in settings.items():
                setattr(psg, name, value)
            assert {name: getattr(psg, name) for name in settings} == settings
            psg.enable()
            assert psg.is_enabled and bench.radiating()
            psg.config_amplitude_modulation()
            psg.config_pulse_modulation()
            psg.enable_modulation()
            psg.config_step_sweep()
            psg.enable_retrace()
            psg.single_sweep()
            assert psg.has_amplitude_modulation and psg.complete == "+1"
            psg.shutdown()
            assert not psg.is_enabled and not psg.has_modulation
            assert "E8257D" in psg.id and psg.check_errors() == []
        finally:
            psg.adapter.close()


ANALYSER = (
    "CALC:PAR:MOD:EXT 'R1,1';:SENS:FREQ:STAR 59e9;STOP 61e9;:SENS:SWE:POIN 5;MODE HOLD;:SENS:BWID 1e3;"
    ":ROUT:PATH:LOOP:R1 EXT;:TRIG:CHAN1:AUX1:ENAB ON;INT POIN;HAND ON;IPOL POS"
)
GENERATOR = "FREQ:STAR 59e9;STOP 61e9;MODE LIST;:SWE:POIN 5;:LIST:TRIG:SOUR EXT;:POW 0;:OUTP ON"


def heard(analyser_extra="", generator_extra="", analyser_first=False):
    """Which points found the generator, or None if the sweep hangs."""
    twins = in_process(campaign_of(RIGS["hardware"])).twins
    analyser, generator = Client(twins["vna"]), Client(twins["generator"])
    analyser.send(f"{ANALYSER};{analyser_extra}")
    generator.send(f"{GENERATOR};{generator_extra}")
    starts = [(generator, "INIT"), (analyser, "SENS:SWE:MODE SING;*OPC")]
    for client, message in starts[:: -1 if analyser_first else 1]:
        client.send(message)
    assert analyser.error() == generator.error() == 0
    if analyser.ask("*ESR?") != "+1":
        return None
    return [int(level > -30) for level in np.array(analyser.ask("CALC:DATA? FDATA").split(","), float)]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [1, 1, 1, 1, 1]),
        ({"analyser_first": True}, [1, 1, 1, 1, 1]),
        ({"generator_extra": ":LIST:TYPE LIST;FREQ 59e9,59.5e9,1e9,60.5e9,61e9"}, [1, 1, 0, 1, 1]),
        ({"generator_extra": ":SWE:POIN 9"}, [1, 0, 0, 0, 0]),
        ({"generator_extra": ":SWE:POIN 3"}, None),
        ({"generator_extra": ":LIST:TRIG:SOUR BUS"}, None),
        ({"analyser_extra": "INT SWE"}, None),
        ({"analyser_extra": "IPOL NEG"}, [1, 0, 0, 0, 0]),
        ({"analyser_extra": "IPOL NEG", "generator_extra": ":TRIG:OUTP:POL NEG"}, [1, 1, 1, 1, 1]),
        ({"analyser_extra": "HAND OFF"}, [1, 0, 0, 0, 0]),
        ({"analyser_extra": "HAND OFF;:SENS:SWE:DWEL 30 ms"}, [1, 1, 1, 1, 1]),
        ({"analyser_extra": "HAND OFF;POS BEF;:SENS:SWE:DWEL 30 ms"}, [0, 0, 0, 0, 0]),
        ({"analyser_extra": ":ROUT:PATH:LOOP:R1 INT;:OUTP OFF"}, [0, 0, 0, 0, 0]),
        ({"generator_extra": ":OUTP OFF"}, [0, 0, 0, 0, 0]),
    ],
)
def test_the_handshake_follows_from_both_instruments_settings(changes, expected):
    assert heard(**changes) == expected


def test_an_armed_generator_does_not_answer_opc_and_a_bus_trigger_steps_it():
    twin = in_process(campaign_of(RIGS["hardware"])).twins["generator"]
    waiting, other = Client(twin), Client(twin)
    assert waiting.send(f"{GENERATOR};:LIST:TRIG:SOUR BUS;:INIT;*OPC?") == b""
    assert int(other.ask("*TRG;*TRG;*TRG;*TRG;:STAT:OPER:COND?")) & 40 == 40
    assert int(other.ask("*TRG;:STAT:OPER:COND?")) & 40 == 0
    assert waiting.session.read() == b"+1\n"
