import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sequences.campaign.quantities import Voltage, format_quantity, parse_quantity, parse_voltage
from sequences.campaign.schema import expand_names, expand_numbers

UNITS = ["F", "V", "A", "Ω", "Hz", "W", "m", "g", "Gy", "s", "h", "°C", "K", "%", "%RH"]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=300)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("85 °C", "°C", 85),
        ("85C", "°C", 85),
        ("85 ℃", "°C", 85),
        ("85 ºC", "°C", 85),
        ("−40 °C", "°C", -40),
        ("185 °F", "°C", 85),
        ("358.15 K", "°C", 85),
        ("0.47 µF", "F", 4.7e-7),
        ("0.47 μF", "F", 4.7e-7),
        ("0,47\u00a0uF", "F", 4.7e-7),
        ("470n", "F", 4.7e-7),
        ("240 VAC", "V", 240),
        ("1.5 kV", "V", 1500),
        ("5 mΩ", "Ω", 0.005),
        ("5 MOhm", "Ω", 5e6),
        ("100 KHz", "Hz", 1e5),
        ("1000 h", "h", 1000),
        ("15 min", "h", 0.25),
        ("15 min", "s", 900),
        ("20y", "h", 175_200),
        ("-10 %", "%", -10),
        ("85 % RH", "%RH", 85),
        ("5 Mrad", "Gy", 50_000),
    ],
)
def test_quantities_as_engineers_write_them(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        (85, "°C", "has no unit"),
        ("85 V", "°C", "has the wrong unit"),
        ("85 F", "°C", "has the wrong unit"),
        ("15 m", "h", "has the wrong unit"),
        ("1,000 h", "h", "ambiguous; write 1000 or 1.000"),
        ("nan V", "V", "not a quantity"),
        ("1e999 V", "V", "too large"),
        (True, "V", "not a quantity"),
    ],
)
def test_a_doubtful_quantity_is_refused_with_its_cause(text, unit, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, unit)


def test_a_voltage_knows_whether_it_alternates():
    assert parse_voltage("240 V AC") == Voltage(240, ac=True)
    assert parse_voltage("1 kVDC") == parse_voltage("1000 V") == Voltage(1000)
    assert parse_voltage("240 VAC").peak_v == pytest.approx(339.41, abs=0.01)


@seeded
@given(st.floats(1e-12, 1e12), st.sampled_from(UNITS))
def test_what_is_shown_reads_back(value, unit):
    assert parse_quantity(format_quantity(value, unit), unit) == pytest.approx(value, rel=1e-3)


@seeded
@given(
    st.text("0123456789.,eE+- µumkMVFAChs°%Ω\n", max_size=12) | st.text(), st.sampled_from(UNITS)
)
def test_any_text_gives_a_finite_number_or_a_refusal(text, unit):
    try:
        outcome = parse_quantity(text, unit)
    except ValueError as error:
        outcome = str(error)
    assert outcome.startswith(f'"{text}"') if isinstance(outcome, str) else math.isfinite(outcome)


def test_ranges_keep_their_padding():
    assert expand_names("A08..A10, spare") == ("A08", "A09", "A10", "spare")
    assert expand_names(["L7-9..11"]) == ("L7-9", "L7-10", "L7-11")
    assert expand_numbers("1-3, 7") == (1, 2, 3, 7)


@pytest.mark.parametrize("text", ["A3..A1", "A1..B3", "A1..A999999", "", "a\tb"])
def test_a_bad_range_is_refused(text):
    with pytest.raises(ValueError, match=r"range|upwards|name"):
        expand_names(text)
