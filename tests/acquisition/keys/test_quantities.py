import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition.keys import quantities as q


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("28 GHz", q.FREQUENCY, 28e9),
        ("28GHz", q.FREQUENCY, 28e9),
        ("28e9", q.FREQUENCY, 28e9),
        ("2.8E+10 hz", q.FREQUENCY, 28e9),
        ("1,5 GHz", q.FREQUENCY, 1.5e9),
        ("500\xa0Hz", q.FREQUENCY, 500),
        ("4 mm", q.LENGTH, 0.004),
        ("−300 mm", q.LENGTH, -0.3),
        ("6.35 µm", q.LENGTH, 6.35e-6),
        ("2 min", q.DURATION, 120),
        ("45°", q.ANGLE, 45),
        ("100 mW", q.POWER, 20),
        ("+13 dBm", q.POWER, 13),
        ("600 mm/min", q.SPEED, 0.01),
    ],
)
def test_reads_quantities_as_people_type_them(text, dimension, value):
    assert q.parse_quantity(text, dimension) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("4 mm", q.FREQUENCY, "is a length, but this must be a frequency"),
        ("10 dB", q.POWER, "is a ratio in dB, but this must be a power"),
        ("28 Gigs", q.FREQUENCY, "unknown unit"),
        ("1,500 MHz", q.FREQUENCY, "ambiguous"),
        ("nan", q.FREQUENCY, "is not a frequency"),
        ("1e999", q.FREQUENCY, "too large"),
        ("0 W", q.POWER, "not a power"),
    ],
)
def test_names_what_is_wrong(text, dimension, cause):
    with pytest.raises(ValueError, match=cause):
        q.parse_quantity(text, dimension)


def test_wavelengths_depend_on_the_band():
    assert q.parse_spacing("0.5 lambda").metres(29.9792458e9) == pytest.approx(0.005)
    assert q.parse_spacing("4 mm").metres(29.9792458e9) == 0.004


@given(st.text("0123456789.,eE+- GHzmdBWλ°/", max_size=14) | st.text(max_size=8))
def test_any_text_gives_a_finite_value_or_a_value_error(text):
    for dimension in (q.FREQUENCY, q.LENGTH, q.POWER, q.ANGLE):
        with contextlib.suppress(ValueError):
            assert abs(q.parse_quantity(text, dimension)) <= 1e15


@given(st.floats(1, 1e12))
def test_a_printed_frequency_reads_back(frequency_hz):
    assert q.parse_quantity(q.format_frequency(frequency_hz), q.FREQUENCY) == pytest.approx(frequency_hz, rel=1e-9)
