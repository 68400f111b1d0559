"""Quantities as engineers type them."""

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gputorsion import InputError
from gputorsion.model.units import SI, Dimension, parse_quantity

UNITS = pint.UnitRegistry()
SPELLINGS = {
    Dimension.TORQUE: {
        "N*m": ["Nm", "N-m", "N·m", "N m", "N.m", "nm", "NM", "newton metre"],
        "kN*m": ["kNm", "KNM", "kN⋅m", "kN-m"],
        "N*mm": ["N·mm", "Nmm"],
        "MN*m": ["MNm"],
        "mN*m": ["mNm", "mNewtonMeter"],
        "kgf*m": ["kg.m", "kgm", "kgf·m", "kilogram-force metre", "mkg"],
        "lbf*ft": ["lb-ft", "ft-lb", "ft·lbf", "lbft", "ft-lbs"],
        "lbf*in": ["in·lb", "lb in", "in-lbf"],
        "kip*in": ["kip·in", "in-kips"],
    },
    Dimension.STRESS: {
        "MPa": ["MPa", "mpa", "N/mm2", "N/mm²", "N/mm^2", "N / mm**2"],
        "ksi": ["ksi", "KSI"],
        "GPa": ["GN/m²"],
    },
    Dimension.LENGTH: {"mm": ["mm", "MM"], "inch": ["in", '"', "inches"], "um": ["µm", "μm"]},
    Dimension.ANGLE: {"degree": ["°", "º", "deg", "Degrees"], "turn": ["rev"]},
    Dimension.POWER: {"hp": ["hp", "HP"], "kW": ["kW", "kw"]},
    Dimension.SPEED: {"rpm": ["rpm", "RPM", "r/min"], "turn/s": ["Hz"], "rad/s": ["rad/s"]},
    Dimension.TORQUE_PER_LENGTH: {"lbf*ft/in": ["lb-ft/in"], "kN": ["kNm/m"]},
}


@pytest.mark.parametrize("dimension", SPELLINGS)
def test_spellings_agree_with_pint(dimension):
    for meaning, spellings in SPELLINGS[dimension].items():
        expected = UNITS.Quantity(-2.5, meaning).to(SI[dimension]).magnitude
        for typed in (f"{number}{unit}" for unit in spellings for number in ("-2.5", " −2.5 ", "-25e-1\u00a0")):
            assert parse_quantity("key", typed, [dimension])[0] == pytest.approx(expected, rel=1e-12), typed


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("4,6 kN*m", "ambiguous"),
        ("1 500 N*m", "ambiguous"),
        ("1.500,5 N*m", "ambiguous"),
        ("2*3 N*m", "not one plain number"),
        ("1 1/2 lb-ft", "not one plain number"),
        ("10^3 N*m", "not one plain number"),
        ("4200", "unit is missing"),
        (4200, "unit is missing"),
        ("5 MPa", "a unit of stress"),
        ("5 mnm", "letter case"),
        ("5 N*Mm", "letter case"),
        ("nan N*m", "does not start with a number"),
        ("1e999 N*m", "too large"),
        (True, "not a quantity"),
    ],
)
def test_doubtful_quantities_are_refused(typed, cause):
    with pytest.raises(InputError, match=f"load.history: .*{cause}"):
        parse_quantity("load.history", typed, [Dimension.TORQUE])


@settings(max_examples=400)
@given(st.text() | st.text("0123456789.,eE+- */^Nmk°²"), st.sampled_from(Dimension))
def test_any_text_gives_a_value_or_a_clear_error(typed, dimension):
    try:
        value, unit = parse_quantity("key", typed, [dimension])
    except InputError as error:
        assert str(error).startswith("key: ") and "\n" not in str(error)
    else:
        assert abs(value) < 1e30 and unit.dimension is dimension
