"""Recordings that the SigMF library writes, of the frame from `chansounder frame` through a channel made here."""

import csv
import json

import numpy as np
import pytest
from sigmf import SigMFFile, sigmffile

import chansounder as cs
from acquisition.capture.flags import Flag
from chansounder.cli import main
from tests.support.campaigns import OFFICE, edited
from tests.support.sounders import error_db

CAMPAIGN = """\
name: sdr
instruments:
  subband:
    receiver: {sample_rate: 10 MHz, bits: 12}
    waveform: {slots: 2}
    array: {elements: 2}
bands: [{name: wifi, center: 5.6 GHz, span: 38.4 MHz}]
sites: [{name: hall}]
calibration: {attenuator: 20 dB}
"""
DELAY_S, GAIN = np.array([20e-9, 90e-9]), np.array([[0.1, 0.03j], [0.1j, -0.03]])


def channel(frequency_hz):
    return GAIN @ np.exp(-2j * np.pi * np.outer(DELAY_S, frequency_hz))


def attenuator(frequency_hz):
    return np.full((2, len(frequency_hz)), 0.1)


class Radio:
    def __init__(self, folder, changes=None):
        self.folder, self.campaign, self.rng = folder, folder / "sdr.yaml", np.random.default_rng(0)
        self.campaign.write_text(edited(CAMPAIGN, changes or {}), encoding="utf-8")
        assert main(["frame", self.campaign, "-o", folder / "frame"]) == 0
        frame = sigmffile.fromfile(str(folder / "frame" / "frame.sigmf-meta"))
        frame.validate()
        self.frame = frame.read_samples()
        with (folder / "frame" / "wifi.csv").open(encoding="utf-8", newline="") as file:
            self.center_hz = [float(row["center_hz"]) for row in csv.DictReader(file)]

    def sweep(self, response=channel, triggered=True):
        """A list of (frequency, samples (sample, channel))."""
        sent = np.r_[np.zeros(60), self.frame, np.zeros(500)] if triggered else np.tile(self.frame, 2)
        baseband_hz = np.fft.fftfreq(len(sent), 1 / 10e6)
        filters = np.array([[3], [2j]]) * np.exp(-((baseband_hz / 4e6) ** 4) + 1j * (baseband_hz / 3e6) ** 2)
        segments = []
        for center_hz in self.center_hz:
            late_s = 0 if triggered else self.rng.uniform(0, 1e-3)
            turn = np.exp(2j * np.pi * (self.rng.random() - baseband_hz * late_s))
            heard = np.fft.ifft(np.fft.fft(sent) * response(center_hz + baseband_hz) * filters * turn)
            segments.append((center_hz, heard.T + self.rng.normal(0, 3e-4, (len(sent), 4)).view(complex)))
        return segments

    def save(self, name, segments, datatype="cf32_le", scale=1.0, rail=np.inf, **header):
        parts = np.ascontiguousarray(np.concatenate([samples for _, samples in segments])).view(float)
        dtype = {"cf32_le": "<f4", "rf32_le": "<f4", "ci16_le": "<i2", "ci16_be": ">i2", "cu8": "u1"}[datatype]
        parts = parts if "f" in dtype else np.rint(parts * scale).clip(-rail, rail - 1) + 128 * (datatype == "cu8")
        data = self.folder / f"{name}.sigmf-data"
        parts.astype(dtype).tofile(data)
        header = {"datatype": datatype, "sample_rate": 10e6, "num_channels": 2} | header
        meta = SigMFFile(data_file=data, global_info={f"core:{key}": value for key, value in header.items()})
        start = 0
        for frequency_hz, samples in segments:
            stated = {} if frequency_hz is None else {"core:frequency": frequency_hz}
            meta.add_capture(start, stated | {"core:datetime": "2024-01-01T00:00:00Z"})
            start += len(samples)
        meta.tofile(data.with_suffix(".sigmf-meta"))
        return data.with_suffix(".sigmf-meta")

    def load(self, inputs, triggered=True, **options):
        if "thru" not in options:
            options["thru"] = self.save("thru", self.sweep(attenuator, triggered))
        return cs.import_sweeps(inputs, self.folder / "hall.h5", campaign=self.campaign, **options)


@pytest.fixture
def radio(tmp_path):
    return Radio(tmp_path)


def assert_true(capture, rows=slice(None), limit_db=-45):
    assert error_db(capture.ctf[rows], channel(capture.frequency_hz)) < limit_db


def test_one_recording_with_a_segment_for_each_sub_band(radio):
    capture = radio.load(radio.save("hall", radio.sweep()))
    assert_true(capture)
    assert capture.info.calibrated and not capture.info.phase_coherent and not capture.flags.any()
    assert capture.time_s[0] == 1_704_067_200
    assert capture.raw.shape == capture.thru.shape == (1, 2, 6, 16)


@pytest.mark.parametrize(("datatype", "scale"), [("ci16_le", 32768), ("ci16_be", 32768), ("cu8", 128)])
def test_a_file_for_each_sub_band_in_any_order(radio, datatype, scale):
    segments = radio.sweep()
    files = [
        radio.save(f"part{name}", [segments[index]], datatype, scale) for name, index in enumerate([3, 0, 5, 1, 2, 4])
    ]
    assert_true(radio.load(files), limit_db=-35)


def test_an_archive(radio):
    sigmffile.fromfile(str(radio.save("hall", radio.sweep()))).tofile(radio.folder / "packed.sigmf")
    assert_true(radio.load(radio.folder / "packed.sigmf"))


@pytest.mark.parametrize("frequency_hz", [None, 200e6])
def test_behind_a_mixer_the_order_tells_the_sub_bands(radio, frequency_hz):
    assert_true(radio.load(radio.save("hall", [(frequency_hz, samples) for _, samples in radio.sweep()])))


def test_repeats_are_averaged_and_a_second_pass_is_a_second_sweep(radio):
    doubled = [segment for pair in zip(radio.sweep(), radio.sweep(), strict=True) for segment in pair]
    capture = radio.load(radio.save("hall", doubled + radio.sweep()))
    assert capture.stored_poses == 2
    assert_true(capture, slice(0, 2))
    assert_true(capture, slice(2, 4))


def test_positions_come_from_the_names(radio):
    capture = radio.load([radio.save(f"x{mm}", radio.sweep()) for mm in (0, 10)], pattern="x{x_mm}.sigmf-meta")
    np.testing.assert_allclose(capture.position_m[:, 0], [0, 0, 0.01, 0.01], atol=1e-12)


def test_the_attenuator_can_be_given_apart_from_the_campaign(radio):
    capture = radio.load(radio.save("hall", radio.sweep()), attenuator="40 dB")
    assert error_db(10 * capture.ctf, channel(capture.frequency_hz)) < -45


def test_without_a_thru_the_capture_says_so(radio):
    capture = radio.load(radio.save("hall", radio.sweep()), thru=None)
    assert any("No back-to-back calibration" in note for note in capture.health_notes())


def test_a_radio_with_no_trigger(tmp_path):
    radio = Radio(tmp_path, {"instruments.subband.receiver.triggered": False, "bands.0.span": "76.8 MHz"})
    capture = radio.load(radio.save("hall", radio.sweep(triggered=False)), triggered=False)
    paths = cs.estimate(capture.ctf, capture.frequency_hz, capture.position_m, max_paths=2)
    np.testing.assert_allclose(paths.delay_s, [100e-9, 170e-9], atol=0.5e-9)
    assert any("delays are relative" in note for note in capture.health_notes())


def test_a_missing_sub_band_is_flagged(radio, capsys):
    segments = radio.sweep()
    capture = radio.load(radio.save("hall", segments[:2] + segments[3:]))
    assert (capture.flags & Flag.MISSING_FRAME).all()
    assert "no frame for sub-band 3" in capsys.readouterr().out


@pytest.mark.parametrize(("scale", "rail"), [(150_000, 32768), (9000, 2048)], ids=["high bits", "low bits"])
def test_clipping_is_flagged(radio, scale, rail):
    assert (radio.load(radio.save("hall", radio.sweep(), "ci16_le", scale, rail)).flags & Flag.CLIPPED).all()


@pytest.mark.parametrize(
    ("spoil", "header", "message"),
    [
        (list, {"sample_rate": 20e6}, "sampled at 20 MHz"),
        (list, {"num_channels": 1}, "has 1 channel"),
        (list, {"datatype": "rf32_le"}, "real samples"),
        (lambda segments: [(f + 1e6, x) for f, x in segments], {}, "not the centre"),
        (lambda segments: [(None, x) for _, x in segments[1:]], {}, "there are 5 and a sweep has 6"),
        (lambda segments: [(f, x[:1000]) for f, x in segments], {}, "segment 1: .*Record for longer"),
        (lambda segments: [(f, x.conj()) for f, x in segments], {}, "order of I and Q"),
        (lambda segments: [(f, np.roll(x, 70 * n, 0)) for n, (f, x) in enumerate(segments)], {}, "had no trigger"),
    ],
)
def test_recordings_that_do_not_fit_are_refused(radio, spoil, header, message):
    with pytest.raises(cs.InputError, match=message):
        radio.load(radio.save("hall", spoil(radio.sweep()), **header), thru=None)
    assert not (radio.folder / "hall.h5").exists()


@pytest.mark.parametrize("damage", ["no data", "cut off", "cut off, with no hash", "not json", "no datatype"])
def test_damaged_recordings_are_refused(radio, damage):
    meta = radio.save("hall", radio.sweep())
    data, tree = meta.with_suffix(".sigmf-data"), json.loads(meta.read_text(encoding="utf-8"))
    tree["global"].pop({"cut off, with no hash": "core:sha512", "no datatype": "core:datatype"}.get(damage), None)
    meta.write_text("{" if damage == "not json" else json.dumps(tree), encoding="utf-8")
    if damage == "no data":
        data.unlink()
    elif damage.startswith("cut off"):
        data.write_bytes(data.read_bytes()[:200_000])
    with pytest.raises(cs.InputError, match=r"hall\.sigmf-meta"):
        radio.load(meta, thru=None)


def test_it_takes_a_sub_band_campaign(radio, capsys):
    with pytest.raises(cs.InputError, match="--campaign"):
        cs.import_sweeps(radio.save("hall", radio.sweep()), radio.folder / "hall.h5")
    assert main(["frame", radio.campaign, "-o", radio.folder / "frame"]) == 2
    radio.campaign.write_text(OFFICE, encoding="utf-8")
    assert main(["frame", radio.campaign, "-o", radio.folder / "other"]) == 2
    errors = capsys.readouterr().err
    assert "never overwritten" in errors and "no instruments.subband" in errors


def test_poses_from_names_keep_the_way_that_the_array_faces(tmp_path):
    radio = Radio(tmp_path, {"antennas.rx.pointing": [90, 90], "instruments.subband.array.step": "20 mm"})
    capture = radio.load([radio.save(f"x{x_mm}", radio.sweep()) for x_mm in (0, 100)], pattern="x{x_mm}.sigmf-meta")
    np.testing.assert_allclose(capture.position_m, np.outer([0.01, -0.01, 0.11, 0.09], [1, 0, 0]), atol=1e-9)


@pytest.mark.parametrize(("site", "name"), [(None, "hall"), ("yard", "yard")])
def test_a_campaign_without_sites_leaves_the_name_open(radio, site, name):
    radio.campaign.write_text(edited(CAMPAIGN, {"name": None, "sites": None}), encoding="utf-8")
    info = radio.load(radio.save("hall", radio.sweep()), site=site).info
    assert (info.site, info.campaign) == (name, "")


def test_a_parameter_is_refused(radio):
    with pytest.raises(cs.InputError, match="Leave out --parameter"):
        radio.load(radio.save("hall", radio.sweep()), parameter="S21")


def test_an_export_remembers_that_there_was_no_trigger(tmp_path):
    radio = Radio(tmp_path, {"instruments.subband.receiver.triggered": False})
    cs.export(radio.load(radio.save("hall", radio.sweep(triggered=False)), triggered=False), tmp_path / "a.npz")
    back = cs.import_sweeps(tmp_path / "a.npz", tmp_path / "back.h5")
    assert back.info.settings["subband"]["receiver"]["triggered"] is False
