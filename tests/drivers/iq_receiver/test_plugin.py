import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import chansounder as cs
from chansounder.cli import main
from drivers.core.access import Access
from drivers.core.errors import PassingFault, SettingRefused, StoppingFault
from drivers.iq_receiver import ReceiverSetup
from drivers.iq_receiver.plugin import PluginReceiver
from drivers.iq_receiver.twin import TwinReceiver
from tests.support.benches import served
from tests.support.campaigns import edited
from tests.support.sounders import RIG, error_db, small_text, true_ctf

PAGE = Path(__file__).parents[3] / "docs" / "how-to" / "sub-band.md"
SETUP = ReceiverSetup(np.zeros(8), 16e6, 2, 100, 200e6, 40.0, True, 1.0)


pytestmark = pytest.mark.usefixtures("no_plugins")


def receiver(**methods):
    usual = {name: lambda *_: None for name in ("__init__", "connect", "configure", "record", "close")}
    cs.register("receiver", "mine", type("Mine", (), usual | methods))
    made = PluginReceiver("Mine", "somewhere", {})
    made.connect()
    made.configure(SETUP)
    return made


def raising(error):
    def method(*_):
        raise error

    return method


@pytest.mark.parametrize(
    ("method", "error", "fault"),
    [
        ("record", TimeoutError("late"), PassingFault),
        ("connect", ConnectionResetError("gone"), PassingFault),
        ("configure", ValueError("no such rate"), SettingRefused),
        ("__init__", ValueError("no such option"), SettingRefused),
        ("record", ValueError("a bug"), StoppingFault),
    ],
)
def test_what_a_plugin_raises_is_sorted(method, error, fault):
    with pytest.raises(fault, match=rf"{method}\(\) with {type(error).__name__}: {error}") as caught:
        receiver(**{method: raising(error)}).record()
    assert type(caught.value) is fault


@pytest.mark.parametrize(
    ("samples", "fault", "message"),
    [
        (np.zeros((2, 99), complex), PassingFault, "only 99 of 100"),
        (np.full((2, 100), 300j), PassingFault, "full scale must be 1"),
        (np.full((2, 100), np.nan + 0j), PassingFault, "nan"),
        (np.zeros((100, 2), complex), StoppingFault, r"\(channel, sample\)"),
        (np.zeros((2, 100)), StoppingFault, "complex"),
        (None, StoppingFault, "complex"),
    ],
)
def test_what_a_plugin_returns_is_checked(samples, fault, message):
    with pytest.raises(fault, match=message):
        receiver(record=lambda _: samples).record()


def test_a_name_that_is_no_receiver_is_refused():
    with pytest.raises(SettingRefused, match="--plugin"):
        PluginReceiver("unheard-of", "", {})
    with pytest.raises(SettingRefused, match="lacks record"):
        receiver(record=None)


def vendor_library(world, address, thru_recordings):
    """What the manual's example imports, with the simulated receiver behind it."""

    class Device:
        serial_number, recordings = "SIMULATED", 0

        def __init__(self, host):
            assert host == "radio-1"
            self._twin = TwinReceiver(address, Access(), 60.0)

        def set_up(self, rate_hz, center_hz, gain_db, channels):
            self._settings = (rate_hz, channels, center_hz, gain_db)

        def load(self, frame, repeat):
            self._frame, self._repeat, self._ready = frame, repeat, False

        def capture(self, count, timeout_s):
            if not self._ready:
                rate_hz, channels, center_hz, gain_db = self._settings
                setup = ReceiverSetup(self._frame, rate_hz, channels, count, center_hz, gain_db, not self._repeat, 0)
                self._twin.configure(setup)
                self._ready = True
            Device.recordings += 1
            if Device.recordings == thru_recordings + 3:
                raise TimeoutError("no samples")
            world.back_to_back = Device.recordings <= thru_recordings
            return (512 * self._twin.record().view(np.float32)).astype(np.int16).reshape(4, count, 2)

        def close(self):
            self._twin.close()

    return SimpleNamespace(Device=Device)


def test_the_manuals_plugin_measures_a_channel(tmp_path, monkeypatch, capsys):
    listing = re.search(r"```python\n(# lab_radio\.py\n.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "lab_radio.py").write_text(listing, encoding="utf-8")
    path = tmp_path / "campaign.yaml"
    path.write_text(small_text({"simulation.receiver.coupling": "-200 dB"}), encoding="utf-8")
    with served(path) as bench:
        text = bench.path.read_text(encoding="utf-8")
        address = re.search(r"model: twin\s+address: (\S+)", text)[1]
        monkeypatch.setitem(sys.modules, "vendor_radio", vendor_library(bench.bench.world, address, 2 * 8))
        path.write_text(
            edited(text, {f"{RIG}.receiver.model": "lab-radio", f"{RIG}.receiver.address": "radio-1"}), encoding="utf-8"
        )
        command = ["run", path, "-o", tmp_path / "out", "--yes", "--no-process"]
        assert main(command) == 2
        assert "--plugin" in capsys.readouterr().err
        assert main([*command, "--plugin", tmp_path / "lab_radio.py"]) == 0
        assert bench.is_safe()
    assert "TimeoutError: no samples. Trying again" in capsys.readouterr().err
    capture = cs.load(tmp_path / "out" / "reflector_60ghz.h5")
    assert error_db(capture.ctf, true_ctf(capture.frequency_hz)) < -33
