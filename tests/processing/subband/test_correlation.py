import numpy as np
import pytest

from processing.base.errors import InputError
from processing.subband.correlation import receive
from processing.subband.frame import Frame

FRAME = Frame(16e6, 16, 400e3, 192, 10)
TAPS = np.array([[0.3, 0.1j, 0, -0.05], [0.2j, 0, 0.1, 0.02]])


def recording(frame=FRAME, start=100, noise=1e-3, offset_hz=0.0, seed=0):
    """The frame through two channels of a few taps, by convolution."""
    sent = np.r_[np.zeros(start), frame.waveform(), np.zeros(500)]
    heard = np.array([np.convolve(sent, taps) for taps in TAPS])
    heard *= np.exp(2j * np.pi * offset_hz * np.arange(heard.shape[1]) / frame.sample_rate_hz)
    rng = np.random.default_rng(seed)
    return heard + noise * (rng.normal(size=heard.shape) + 1j * rng.normal(size=heard.shape)) / np.sqrt(2)


def error(reception, start=100):
    truth = TAPS @ np.exp(-2j * np.pi * np.outer(start + np.arange(4), FRAME.tone_hz) / 16e6)
    return np.sqrt(
        np.mean(np.abs(reception.response * np.exp(-1j * np.angle(np.vdot(truth, reception.response))) - truth) ** 2)
    )


@pytest.mark.parametrize("start", [12, 100, 20_000])
@pytest.mark.parametrize("offset_hz", [0, 300, -25e3, 90e3])
def test_the_response_is_that_of_the_taps(start, offset_hz):
    reception = receive(recording(start=start, offset_hz=offset_hz), FRAME, 10)
    assert reception.is_sound
    assert reception.start == pytest.approx(start, abs=1 + abs(offset_hz) / 10e3)  # the chirp climbs 10 kHz a sample
    assert reception.frequency_offset_hz == pytest.approx(offset_hz, abs=1)
    assert error(reception, start) < 1e-4


@pytest.mark.parametrize("slots", [1, 10])
def test_slots_average_coherently(slots):
    frame = Frame(16e6, 16, 400e3, 192, slots)
    errors = [error(receive(recording(frame, noise=0.05, seed=seed), frame, 10)) for seed in range(8)]
    assert np.mean(errors) == pytest.approx(0.05 / 0.7 / np.sqrt(160 * slots), rel=0.15)


def test_a_single_slot_tells_a_frequency_offset_from_a_delay():
    frame = Frame(16e6, 16, 400e3, 192, 1)
    assert all(
        error(receive(recording(frame, noise=0.02, offset_hz=200, seed=seed), frame, 10)) < 4e-3 for seed in range(5)
    )


def test_an_offset_voltage_and_a_mirror_image_cancel():
    samples = recording()
    assert error(receive(samples + 0.05 * samples.conj() + 0.1, FRAME, 10)) < 1e-4


def test_clipping_is_seen():
    parts = np.round(5 * 512 * recording().view(float)).clip(-512, 511) / 512
    assert receive(parts.view(complex), FRAME, 10).clipped
    assert not receive(2.5 * recording(), FRAME, 10).clipped


def spoilt(kind):
    samples = recording()
    if kind == "burst":
        samples[:, 9000:9100] += 0.5 * np.exp(2j * np.pi * np.random.default_rng(0).random(100))
    return {
        "noise": np.random.default_rng(1).normal(0, 0.01, (2, 2 * samples.shape[1])).view(complex),
        "silence": 0 * samples,
        "hum": 0 * samples + 0.3 * np.exp(0.3j * np.arange(samples.shape[1])),
        "mirrored": samples.conj(),
        "off tune": recording(offset_hz=130e3),
        "cut off": np.c_[np.zeros((2, 5000)), samples[:, :-5000]],
        "dropped": np.delete(samples, slice(15_000, 15_003), axis=1),
        "burst": samples,
    }[kind]


@pytest.mark.parametrize("kind", ["noise", "silence", "hum", "mirrored", "off tune", "cut off", "dropped", "burst"])
def test_what_is_not_a_whole_frame_gives_no_response(kind):
    reception = receive(spoilt(kind), FRAME, 10)
    assert reception.start is None
    assert not reception.response.any()


def test_dropped_samples_never_give_a_wrong_response():
    samples, rng = recording(), np.random.default_rng(0)
    for place in [*range(60, 1100, 65), *rng.integers(31_500, size=30), *range(30_500, 31_500, 65)]:
        count = rng.choice([1, 2, 7, 30, 80, 192, 200])
        reception = receive(np.delete(samples, slice(place, place + count), axis=1), FRAME, 10)
        # Samples lost before the tones only make the frame early, which its seams then show.
        assert reception.start is None or min(error(reception), error(reception, 100 - count)) < 1e-3, (place, count)


@pytest.mark.parametrize("samples", [recording()[:, :1000], recording()[0], recording() * np.nan])
def test_unusable_recordings_are_refused(samples):
    with pytest.raises(InputError, match="recording"):
        receive(samples, FRAME, 10)
