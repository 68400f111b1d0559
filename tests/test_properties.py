"""What must hold for any history."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

import gputorsion as gt
from tests.support import assert_near

pytestmark = pytest.mark.filterwarnings("ignore:The discretisation error")
SHARES = st.integers(-1000, 1000).map(lambda k: k / 1000)
STEPS = st.lists(st.tuples(st.booleans(), SHARES), min_size=1, max_size=8)
ISOTROPIC = st.sampled_from([0.0, 0.5])
TAU, TORQUE, TWIST = 150e6, 5500.0, 0.4


def solve(backend, steps, isotropic, metre=1.0, pascal=1.0, **options):
    """Steps are (is a twist, share of the largest)."""
    law = gt.Bilinear(
        shear_modulus=77e9 * pascal,
        shear_yield=TAU * pascal,
        tangent_modulus=4e9 * pascal,
        isotropic_fraction=isotropic,
    )
    shaft = gt.Shaft(length=1.2 * metre, outer_radius=0.025 * metre, inner_radius=0.008 * metre, material=law)
    history = [gt.Twist(TWIST * x) if twist else gt.Torque(TORQUE * x * pascal * metre**3) for twist, x in steps]
    return gt.simulate(shaft, gt.History(history), backend=backend, **options)


@settings(max_examples=12)
@given(STEPS, ISOTROPIC)
def test_the_residual_field_carries_no_torque(backend, steps, isotropic):
    found = solve(backend, steps, isotropic, fields=True, radial_points=2001)
    torque = simpson(2 * np.pi * found.radius[0] ** 2 * found.residual_stress[0], x=found.radius[0])
    assert abs(torque) < (2e-4 if isotropic else 1e-6) * TORQUE


@given(STEPS, ISOTROPIC)
def test_a_mirrored_history_mirrors_the_results(backend, steps, isotropic):
    one, other = solve(backend, steps, isotropic), solve(backend, [(kind, -x) for kind, x in steps], isotropic)
    assert_near(other.residual_twist, -one.residual_twist, 1e-12, TWIST)
    assert_near(other.surface_residual_stress, -one.surface_residual_stress, 1e-12, TAU)
    assert_near(other.core_radius, one.core_radius, 1e-12)


@given(STEPS, ISOTROPIC, st.sampled_from([1e-3, 39.37, 1e3]), st.sampled_from([1e-6, 1.45e-4, 10.0]))
def test_any_consistent_units_will_do(backend, steps, isotropic, metre, pascal):
    one, other = solve(backend, steps, isotropic), solve(backend, steps, isotropic, metre, pascal)
    assert_near(other.residual_twist, one.residual_twist, 1e-9, TWIST)
    assert_near(other.surface_residual_stress / pascal, one.surface_residual_stress, 1e-9, TAU)
    assert_near(other.core_radius / metre, one.core_radius, 1e-9)


@given(st.booleans(), st.lists(SHARES, min_size=1, max_size=6), SHARES.map(abs), ISOTROPIC)
def test_splitting_steps_changes_nothing(backend, twist, shares, part, isotropic):
    split = [x for a, b in zip([0, *shares], shares, strict=False) for x in (a + part * (b - a), b)]
    one, other = (solve(backend, [(twist, x) for x in path], isotropic) for path in (shares, split))
    assert_near(other.residual_twist, one.residual_twist, 1e-9, TWIST)
    assert_near(other.surface_residual_stress, one.surface_residual_stress, 1e-9, TAU)


@given(STEPS)
def test_exact_and_radial_agree(backend, steps):
    exact, radial = (solve(backend, steps, 0.0, method=method) for method in ("exact", "radial"))
    assert_near(radial.residual_twist, exact.residual_twist, 1e-4, exact.peak_twist[0])
    assert_near(radial.peak_torque, exact.peak_torque, 1e-4)


@settings(max_examples=60)
@given(st.lists(st.integers(-6, 6).map(lambda k: k / 6), min_size=1, max_size=14))
def test_the_surviving_reversals_give_what_every_step_does(backend, shares):
    """Few distinct values, so that loops often close exactly."""
    steps = [(False, x) for x in shares]
    scanned, stepped = solve(backend, steps, 0.0), solve(backend, [(True, 0.0), *steps], 0.0)
    for name, values in stepped.to_dict().items():
        assert_near(
            getattr(scanned, name), values, 1e-9, {"residual_twist": TWIST, "surface_residual_stress": TAU}.get(name)
        )
