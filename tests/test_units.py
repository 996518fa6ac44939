import pytest

from wdsopt.errors import InputError
from wdsopt.units import Quantity, Units, format_clock, parse_quantity


@pytest.mark.parametrize(
    ("text", "quantity", "flow_code", "si"),
    [
        ("30", Quantity.PRESSURE, "LPS", 30),
        ("40", Quantity.PRESSURE, "GPM", 28.14),
        ("30m", Quantity.PRESSURE, "GPM", 30),
        ("3 bar", Quantity.PRESSURE, "LPS", 30.59),
        ("300kPa", Quantity.PRESSURE, "LPS", 30.59),
        ("12", Quantity.DIAMETER, "CFS", 0.3048),
        ("1000 gpm", Quantity.FLOW, "LPS", 0.06309),
        ("36 m³/h", Quantity.FLOW, "GPM", 0.01),
    ],
)
def test_amount_is_read_in_its_own_unit_or_the_files(text, quantity, flow_code, si):
    assert parse_quantity(text, quantity, Units(flow_code)) == pytest.approx(si, rel=2e-4)


@pytest.mark.parametrize("text", ["", "thirty", "30,5", "30 gpm", "nan", "1e999"])
def test_what_is_no_pressure_is_refused(text):
    with pytest.raises(InputError, match="is not a pressure"):
        parse_quantity(text, Quantity.PRESSURE, Units())


def test_clock_counts_days():
    assert [format_clock(32_400), format_clock(90_060)] == ["9:00", "1:01 on day 2"]
