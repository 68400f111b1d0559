"""Prismatic shafts against closed forms, published answers and independent methods."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import gputorsion as gt
from tests import fibres
from tests.support import assert_near

G, TAU, R, L = 77e9, 150e6, 0.025, 1.2
J, TY = np.pi / 2 * R**4, np.pi / 2 * R**3 * TAU
PLASTIC = gt.PerfectlyPlastic(shear_modulus=G, shear_yield=TAU)
SOLID = gt.Shaft(length=L, outer_radius=R, material=PLASTIC)
INCH, POUND = 0.0254, 4.4482216152605
PSI = POUND / INCH**2

DIAGRAM = [0.002, 0.004, 0.012], [154e6, 190e6, 215e6]
BACKSTRESSES, VOCE = [(60e9, 400.0), (5e9, 25.0)], [(-40e6, 30.0)]
LAWS = {
    "plastic": (PLASTIC, fibres.bilinear(G, TAU)),
    "kinematic": (gt.Bilinear(shear_modulus=G, shear_yield=TAU, tangent_modulus=4e9), fibres.bilinear(G, TAU, 4e9)),
    "tabulated": (gt.Tabulated(strain=DIAGRAM[0], stress=DIAGRAM[1]), fibres.diagram(*DIAGRAM)),
    "mixed": (
        gt.Bilinear(shear_modulus=G, shear_yield=TAU, tangent_modulus=4e9, isotropic_fraction=0.6),
        fibres.bilinear(G, TAU, 4e9, 0.6),
    ),
    "chaboche": (
        gt.Chaboche(shear_modulus=G, yield_strength=240e6, backstresses=BACKSTRESSES, voce=VOCE),
        fibres.chaboche(G, 240e6, BACKSTRESSES, VOCE),
    ),
}
# Nested loops, one that closes, a return to first loading on the far side, and both kinds of step.
STEPS = [gt.Torque(4300), gt.Torque(-3900), gt.Twist(0.09), gt.Torque(-1000), gt.Twist(0.13), gt.Twist(-0.3)]
STEPS += [gt.Torque(4100), gt.Torque(4100), gt.Torque(500)]


def tube(law):
    return gt.Shaft(length=L, outer_radius=R, inner_radius=0.008, material=law)


def follow(section, steps):
    path = []
    for step in [*steps, gt.Torque(0)]:
        section.load_to(step.value) if isinstance(step, gt.Torque) else section.twist_to(step.value / L)
        path.append((section.torque, section.kappa * L))
    return np.array(path).T


def test_one_overload_matches_the_closed_form(backend):
    cores = R * np.array([0.999, 0.9, 0.5, 0.1, 0.01])
    torques = 2 * np.pi * TAU * (R**3 / 3 - cores**3 / 12)
    for fields in (False, True):
        found = gt.simulate(SOLID, gt.History([gt.Torque(torques)]), backend=backend, fields=fields)
        np.testing.assert_allclose(found.core_radius, cores, 1e-8)
        np.testing.assert_allclose(found.peak_twist, TAU * L / (G * cores), 1e-8)
        np.testing.assert_allclose(found.residual_twist, TAU * L / (G * cores) - torques * L / (G * J), 1e-7)
        assert_near(found.surface_residual_stress, TAU - torques * R / J, 1e-12, TAU)
    loaded = TAU * np.minimum(found.radius / cores[:, None], 1)
    assert_near(found.loaded_stress, loaded, 1e-8)
    assert_near(found.residual_stress, loaded - torques[:, None] * found.radius / J, 1e-8)


def test_an_elastic_shaft_keeps_nothing(backend):
    found = gt.simulate(SOLID, gt.History.torques([0.9 * TY, -0.7 * TY]), backend=backend)
    assert (found.core_radius, found.residual_twist, found.surface_residual_stress, found.yielded) == (R, 0, 0, 0)
    assert_near(found.peak_twist, 0.9 * TY * L / (G * J), 1e-14)


def test_published_solid_shaft(backend):
    """Beer and Johnston, Mechanics of Materials, examples 3.08 and 3.09."""
    found = gt.simulate(SOLID, gt.History.torques([4600]), backend=backend)
    assert found.core_radius[0] == pytest.approx(15.8e-3, abs=0.05e-3)
    assert np.degrees([found.peak_twist[0], found.residual_twist[0]]) == pytest.approx([8.5, 1.8], abs=0.05)


def test_published_tube(backend):
    """Beer and Johnston, sample problems 3.7 and 3.8: a tube twisted until its whole wall has yielded."""
    steel = gt.PerfectlyPlastic(shear_modulus=11.2e6 * PSI, shear_yield=21e3 * PSI)
    shaft = gt.Shaft(length=60 * INCH, outer_radius=1.125 * INCH, inner_radius=0.75 * INCH, material=steel)
    found = gt.simulate(shaft, gt.History([gt.CoreRadius(0.75 * INCH)]), backend=backend)
    assert found.peak_torque[0] / (1e3 * POUND * INCH) == pytest.approx(44.1, abs=0.05)
    assert np.degrees([found.peak_twist[0], found.residual_twist[0]]) == pytest.approx([8.59, 1.89], abs=0.01)


@pytest.mark.parametrize("name", LAWS)
def test_histories_match_a_fibre_model(backend, name):
    law, material = LAWS[name]
    section = fibres.Section((0.008, R, material), fibres=1000 if name == "chaboche" else 40_000)
    torques, twists = follow(section, STEPS)
    found = gt.simulate(tube(law), gt.History(STEPS), backend=backend, fields=True)
    tolerance = 1e-7 if found.method == "exact" else 2e-4
    assert found.method == ("radial" if name == "chaboche" else "exact")
    assert_near(found.torque[0], torques[:-1], tolerance)
    assert_near([*found.twist[0], found.residual_twist[0]], twists, tolerance)
    assert_near(found.surface_residual_stress, section.stress(R), 10 * tolerance, TAU)
    assert_near(found.residual_stress[0, 1:], section.stress(found.radius[0, 1:]), max(1e-5, 10 * tolerance), TAU)
    plain = gt.simulate(tube(law), gt.History(STEPS), backend=backend)
    for quantity, values in plain.to_dict().items():
        assert_near(values, getattr(found, quantity), 1e-9)


def test_release_that_yields_again(backend):
    section = fibres.Section((0.008, R, LAWS["kinematic"][1]))
    torques, twists = follow(section, [gt.Twist(4.0)])
    assert torques[0] > 2 * TY
    found = gt.simulate(tube(LAWS["kinematic"][0]), gt.History.twists([4.0]), backend=backend)
    assert_near(found.residual_twist, twists[-1], 1e-7)
    assert_near(found.surface_residual_stress, section.stress(R), 1e-7, TAU)


def test_thousands_of_reversals_are_remembered(backend):
    torques = 6000 * (-1.0) ** np.arange(2000) * np.linspace(1, 0.6, 2000)
    shaft, section = tube(LAWS["kinematic"][0]), fibres.Section((0.008, R, LAWS["kinematic"][1]), fibres=400)
    stepped = gt.simulate(shaft, gt.History([gt.Twist(0), *map(gt.Torque, torques)]), backend=backend)
    scanned = gt.simulate(shaft, gt.History.torques(torques), backend=backend)
    twists = follow(section, list(map(gt.Torque, torques)))[1]
    assert_near(scanned.residual_twist, stepped.residual_twist, 1e-9, twists[0])
    assert_near(scanned.residual_twist, twists[-1], 1e-5, twists[0])


def test_ramberg_osgood_matches_quadrature(backend):
    def stress(strain):
        return brentq(lambda tau: tau / 79e9 + (tau / 614e6) ** (1 / 0.217) - strain, 0, 2e9, xtol=1e-4)

    def torque(kappa):
        return quad(lambda r: 2 * np.pi * r * r * stress(r * kappa), 0.008, R, epsrel=1e-11)[0]

    peak = brentq(lambda kappa: torque(kappa) - 6000, 0.01, 5, xtol=1e-13)
    back = 2 * brentq(lambda kappa: torque(kappa) - 3000, 0.01, 5, xtol=1e-13)
    found = gt.simulate(tube(gt.material("SAE-1045")), gt.History.torques([6000]), backend=backend)
    assert_near([found.peak_twist[0], found.residual_twist[0]], [peak * L, (peak - back) * L], 1e-8)
    assert_near(found.surface_residual_stress, stress(R * peak) - 2 * stress(R * back / 2), 1e-8, TAU)
    assert_near(found.core_radius, (0.002 + 614e6 * 0.002**0.217 / 79e9) / peak, 1e-8)


def test_composite_shaft(backend):
    """The textbook brass core in a steel tube, under 250 lbf·ft."""
    layers = [
        gt.Layer(outer_radius=radius * INCH, material=gt.Elastic(shear_modulus=modulus * PSI))
        for radius, modulus in ((0.5, 5.2e6), (1.0, 11.4e6))
    ]
    shaft, history = gt.Shaft(length=48 * INCH, layers=layers), gt.History.torques([3000 * POUND * INCH])
    found = gt.simulate(shaft, history, backend=backend, fields=True)
    assert found.layer_loaded_stress.ravel() / PSI == pytest.approx([0, 451, 989, 1977], abs=0.5)
    assert found.layer_loaded_torque[0] / (POUND * INCH) == pytest.approx([88.5, 2911.5], abs=0.05)


@pytest.mark.parametrize(
    ("inner", "outer", "tolerance"), [("plastic", "tabulated", 1e-7), ("tabulated", "mixed", 2e-4)]
)
def test_layers_match_a_fibre_model(backend, inner, outer, tolerance):
    layers = [gt.Layer(outer_radius=r, material=LAWS[name][0]) for r, name in ((0.018, inner), (R, outer))]
    section = fibres.Section((0.004, 0.018, LAWS[inner][1]), (0.018, R, LAWS[outer][1]))
    torques, twists = follow(section, STEPS)
    shaft = gt.Shaft(length=L, inner_radius=0.004, layers=layers)
    found = gt.simulate(shaft, gt.History(STEPS), backend=backend, fields=True)
    assert_near(found.torque[0], torques[:-1], tolerance)
    assert_near([*found.twist[0], found.residual_twist[0]], twists, tolerance)
    assert_near(found.layer_residual_stress[0, :, 1], [s[-1] for s in section.stresses], 10 * tolerance, TAU)
    carried = [layer[1] @ stress for layer, stress in zip(section.layers, section.stresses, strict=True)]
    assert_near(found.layer_residual_torque[0], carried, tolerance, TY)


def test_two_layers_of_one_material_are_the_plain_shaft(backend):
    layers = [gt.Layer(outer_radius=radius, material=PLASTIC) for radius in (0.011, R)]
    layered = gt.simulate(gt.Shaft(length=L, layers=layers), gt.History(STEPS), backend=backend)
    for name, values in gt.simulate(SOLID, gt.History(STEPS), backend=backend).to_dict().items():
        assert_near(getattr(layered, name), values, 1e-9)


def test_presetting_matches_the_closed_form(backend):
    cores = R * np.array([0.8, 0.4, 0.1])
    found = gt.simulate(SOLID, gt.History([gt.CoreRadius(cores)]), backend=backend, presetting=True)
    peak = 2 * np.pi * TAU * (R**3 / 3 - cores**3 / 12)
    assert_near(found.reyield_torque_forward, peak, 1e-9)
    assert_near(found.reyield_torque_reverse, peak - 2 * TY, 1e-9)
    at_core, at_surface = TAU - peak * cores / J, TAU - peak * R / J
    assert_near(found.largest_residual_stress, np.where(at_core > -at_surface, at_core, at_surface), 1e-7)
    assert_near(found.largest_residual_stress_radius, np.where(at_core > -at_surface, cores, R), 1e-7)
    work = [L * quad(lambda r, a=a: 2 * np.pi * r * TAU * TAU / G * (r / a - 1), a, R)[0] for a in cores]
    assert_near(found.plastic_work, work, 1e-8)


@pytest.mark.parametrize("name", ["kinematic", "tabulated", "mixed"])
def test_plastic_work_of_cycles_is_the_work_put_in_less_that_stored(backend, name):
    corners, section, work = [0, 0.3, -0.25, 0.2, -0.05, 0.35], fibres.Section((0.008, R, LAWS[name][1]), fibres=500), 0
    for twist in np.interp(np.linspace(0, 5, 1501)[1:], range(6), corners):
        torque, kappa = section.torque, section.kappa
        section.twist_to(twist / L)
        work += (torque + section.torque) / 2 * (section.kappa - kappa) * L
    radii, weights, _ = section.layers[0]
    stored = L * (weights / radii) @ section.stresses[0] ** 2 / (2 * G)
    found = gt.simulate(tube(LAWS[name][0]), gt.History.twists(corners), backend=backend, fields=True)
    assert_near(found.plastic_work, work - stored, 2e-4)


def test_a_step_given_as_power(backend):
    found = gt.simulate(SOLID, gt.History([gt.Power(20e3, [4 * np.pi, 8 * np.pi])]), backend=backend)
    assert_near(found.peak_torque, [20e3 / (4 * np.pi), 20e3 / (8 * np.pi)], 1e-14)


@pytest.mark.parametrize("method", ["exact", "radial"])
def test_failed_shafts_have_a_status_and_disturb_nobody(backend, method):
    strengths = TAU * np.array([1.0, 0.5, -1.0, np.nan, 0.88, 1.1, np.inf, 2.0, 1.02])

    def solve(strength):
        steel = gt.PerfectlyPlastic(shear_modulus=G, shear_yield=strength)
        shaft = gt.Shaft(length=L, outer_radius=R, material=steel)
        return gt.simulate(shaft, gt.History.torques([4000, 100, -4400]), backend=backend, method=method).to_dict()

    found = solve(strengths)
    assert found["status"].tolist() == [0, 1, 2, 2, 1, 0, 2, 0, 0]
    assert found["failed_step"].tolist() == [-1, 0, -1, -1, 2, -1, -1, -1, -1]
    for name in ("core_radius", "residual_twist", "surface_residual_stress", "peak_twist", "peak_torque"):
        assert (np.isnan(found[name]) == (found["status"] > 0)).all()
    for k in range(len(strengths)):
        np.testing.assert_equal(solve(strengths[k : k + 1]), {name: x[k : k + 1] for name, x in found.items()})


def test_steps_before_a_collapse_are_kept(backend):
    found = gt.simulate(SOLID, gt.History.torques([1000, 9000, 0]), backend=backend, fields=True)
    np.testing.assert_equal(found.torque[0], [1000, np.nan, np.nan])


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_softening_material_collapses_at_its_own_limit(backend, precision):
    limit = 2 * np.pi / 3 * (R**3 - 0.008**3) * (240e6 + 150e6 + 200e6 - 40e6) / np.sqrt(3)
    history = gt.History([gt.Torque(limit * np.array([0.9, 1.001, 1.5]))])
    found = gt.simulate(tube(LAWS["chaboche"][0]), history, backend=backend, precision=precision)
    assert found.status.tolist() == [0, 1, 1]


def test_nothing_collapses_under_twist_but_large_strain_is_flagged(backend):
    found = gt.simulate(SOLID, gt.History([gt.Twist([1.0, 1000.0])]), backend=backend)
    assert (found.status.tolist(), found.large_strain.tolist()) == ([0, 0], [0, 1])
    assert_near(found.peak_torque[1], 4 / 3 * TY, 1e-9)


def test_the_radial_method_reports_its_error(backend):
    history = gt.History.torques([4700, -4000])
    exact = gt.simulate(SOLID, history, backend=backend)
    with pytest.warns(RuntimeWarning, match="discretisation error"):
        coarse = gt.simulate(SOLID, history, backend=backend, method="radial", rings=6)
    error = abs(coarse.residual_twist - exact.residual_twist) / exact.peak_twist
    assert exact.discretisation_error == 0
    assert 0.5 < coarse.discretisation_error / error[0] < 2


@pytest.mark.parametrize("name", ["plastic", "chaboche"])
def test_float32(backend, name):
    history = gt.History.torques([4300, -3900] * 5, scale=np.linspace(0.8, 1.05, 20))
    single, double = (
        gt.simulate(tube(LAWS[name][0]), history, backend=backend, precision=f"float{n}") for n in (32, 64)
    )
    assert single.residual_twist.dtype == np.float32
    assert_near(single.residual_twist / double.peak_twist, double.residual_twist / double.peak_twist, 2e-5, 1)


def test_arrays_of_any_stride_and_type(backend):
    torques = np.array([[4000, -3000], [4500, 100], [3000, -4800]])
    expected = [gt.simulate(SOLID, gt.History.torques(row), backend=backend).residual_twist[0] for row in torques]
    for given in (
        torques,
        np.asfortranarray(torques, float),
        torques.astype(">f4"),
        np.repeat(torques * 1.0, 2, 0)[::2],
    ):
        found = gt.simulate(SOLID, gt.History.torques(given), backend=backend)
        assert_near(found.residual_twist, expected, 1e-12)


def test_no_shafts(backend):
    assert len(gt.simulate(SOLID, gt.History([gt.Torque(np.empty(0))]), backend=backend)) == 0


@pytest.mark.slow
def test_kinks_and_rings_agree_on_isotropic_hardening(backend):
    mixed = gt.Bilinear(shear_modulus=G, shear_yield=TAU, tangent_modulus=4e9, isotropic_fraction=np.array([0.2, 1.0]))
    layers = [gt.Layer(outer_radius=0.6 * R, material=mixed), gt.Layer(outer_radius=R, material=LAWS["mixed"][0])]
    history = gt.History.twists([0.2, 0.15, 0.5, -0.4, 0.3, 0.29, -0.1])
    exact, radial = (
        gt.simulate(gt.Shaft(length=1, layers=layers), history, backend=backend, fields=True, rings=rings)
        for rings in (None, 1024)
    )
    assert (exact.method, radial.method, exact.discretisation_error) == ("exact", "radial", 0)
    for name in (
        "torque",
        "residual_twist",
        "plastic_work",
        "peak_stress",
        "reyield_torque_reverse",
        "residual_stress",
    ):
        assert_near(getattr(exact, name), getattr(radial, name), 3e-6)
