"""The elastic handbook against hand calculations."""

import numpy as np
import pint
import pytest

import gputorsion as gt
from gputorsion import handbook

UNITS = pint.UnitRegistry()
TUBE = {"outer_radius": 0.03, "inner_radius": 0.02}
J = np.pi / 2 * 65e-8


def test_section_figures():
    elastic = TUBE | {"shear_modulus": 80e9}
    assert handbook.polar_moment(**TUBE) == pytest.approx(J)
    assert handbook.shear_stress(torque=1000, **TUBE) == pytest.approx(30 / J)
    assert handbook.rigidity(**elastic) == pytest.approx(80e9 * J)
    assert handbook.stiffness(length=2, **elastic) == pytest.approx(40e9 * J)
    assert handbook.twist(torque=1000, length=2, **elastic) == pytest.approx(2000 / (80e9 * J))
    assert handbook.yield_torque(shear_yield=120e6, **TUBE) == pytest.approx(4e9 * J)
    assert handbook.plastic_torque(shear_yield=120e6, **TUBE) == pytest.approx(80e6 * np.pi * 19e-6)
    assert handbook.shear_modulus_from_test(torque=1000, twist=0.02, length=2, **TUBE) == pytest.approx(1e5 / J)


def test_arrays_broadcast_and_there_is_no_stress_in_the_bore():
    stress = handbook.shear_stress(torque=[[1000], [2000]], radius=[0.01, 0.02], **TUBE)
    np.testing.assert_allclose(stress, [[np.nan, 20 / J], [np.nan, 40 / J]])


@pytest.mark.parametrize("speed", [UNITS("120 rpm"), UNITS("2 Hz"), UNITS.Quantity(4 * np.pi, "rad/s")])
def test_power_and_torque(speed):
    torque = handbook.torque_from_power(power=UNITS("20 kW"), speed=speed)
    assert torque.to("N*m").magnitude == pytest.approx(5000 / np.pi)
    assert handbook.power_from_torque(torque=torque, speed=speed).to("kW").magnitude == pytest.approx(20)


def test_the_required_diameter_meets_the_stricter_allowable():
    bar = {"torque": 900.0, "length": 2.0, "shear_modulus": 80e9}
    diameter = handbook.required_diameter(allowable_stress=60e6, allowable_twist=[1.0, 0.01], bore_ratio=0.5, **bar)
    wall = {"outer_radius": diameter / 2, "inner_radius": diameter / 4}
    assert handbook.shear_stress(torque=900.0, **wall)[0] == pytest.approx(60e6)
    assert handbook.twist(**bar, **wall)[1] == pytest.approx(0.01)


def test_fields_at_a_point():
    point, twisted = (0.01, 0.02, 0.5), {"twist": 0.04, "length": 2.0}
    assert handbook.displacement(*point, **twisted) == pytest.approx([-2e-4, 1e-4, 0])
    strain = np.array([[0, 0, -2e-4], [0, 0, 1e-4], [-2e-4, 1e-4, 0]])
    assert handbook.strain_tensor(*point, **twisted) == pytest.approx(strain)
    twisted["shear_modulus"] = 80e9
    assert handbook.stress_tensor(*point, **twisted) == pytest.approx(160e9 * strain)
    assert handbook.traction(*point, normal=[0, 0, 5], **twisted) == pytest.approx([-32e6, 16e6, 0])
    assert handbook.traction(*point, normal=[1, 2, 0], **twisted) == pytest.approx([0, 0, 0], abs=1e-6)


def test_models_take_quantities():
    steel = gt.Elastic(shear_modulus=UNITS("80 GPa"))
    shaft = gt.Shaft(length=UNITS("2 m"), outer_radius=UNITS("30 mm"), inner_radius=UNITS("2 cm"), material=steel)
    found = gt.simulate(shaft, gt.History([gt.Torque(UNITS("1 kN*m"))]), backend="numpy")
    assert found.peak_twist[0] == pytest.approx(2000 / (80e9 * J))


@pytest.mark.parametrize(
    ("arguments", "key"),
    [((UNITS("3 kg"),), "outer_radius"), ((-1.0,), "outer_radius"), ((1.0, 2.0), "inner_radius"), (("5",), "outer")],
)
def test_bad_arguments_are_named(arguments, key):
    with pytest.raises(gt.InputError, match=key):
        handbook.polar_moment(*arguments)
