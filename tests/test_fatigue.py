"""Damage and life, against the `rainflow` package, closed forms and the fibre model."""

import numpy as np
import pytest
import rainflow
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import gputorsion as gt
from gputorsion.backends.reference.sampling import uniform
from gputorsion.backends.sampler import stream_of
from tests import fibres
from tests.support import ROOT, assert_near, log_moments, lognormal

G, RADIUS = 79e9, 0.02
MODULUS = np.pi / 2 * RADIUS**3
BASQUIN = {"knee_stress": 200e6, "knee_cycles": 1e6, "slope": 5, "below_knee": "elementary", "mean_stress": "none"}
COFFIN = {"strength": 505e6, "b": -0.097, "ductility": 0.413, "c": -0.445}
SWT = gt.StrainLife(**COFFIN, mean_stress="swt")
ELASTIC = gt.Elastic(shear_modulus=G, fatigue=gt.StressLife(**BASQUIN))


def bar(law, **rest):
    return gt.Shaft(length=1, outer_radius=RADIUS, material=law, **rest)


def basquin(torque, radius=RADIUS):
    return (abs(torque) / (np.pi / 2 * radius**3) / 200e6) ** 5 / 1e6


def swt(strain, stress, mean):
    def miss(x):
        return 505e6**2 / G * np.exp(-0.194 * x) + 505e6 * 0.413 * np.exp(-0.542 * x) - (abs(mean) + stress) * strain

    return 2 * np.exp(-brentq(miss, -20, 300, xtol=1e-13))


def cycles(values):
    """(one end, other end, count) of a block that repeats, by the `rainflow` package."""
    order = np.roll(np.arange(len(values)), -np.argmax(values))
    order = np.append(order, order[0])
    return [(order[i], order[j], count) for _, _, count, i, j in rainflow.extract_cycles(values[order])]


@pytest.mark.parametrize("shared", [True, False], ids=["counted on the host", "counted in the kernel"])
def test_counting_agrees_with_the_rainflow_package(backend, shared):
    blocks = np.random.default_rng(3).normal(300, 1000, (6, 150)).round(-2)  # rounding makes ties and plateaus
    expected = [sum(count * basquin((x[i] - x[j]) / 2) for i, j, count in cycles(x)) for x in blocks]
    found = [
        gt.simulate(bar(ELASTIC), service=gt.History.torques(x), backend=backend).damage
        for x in (blocks if shared else [blocks])
    ]
    np.testing.assert_allclose(np.concatenate(found), expected, 1e-10)


@pytest.mark.parametrize("isotropic", [0.0, 0.3])
def test_plastic_loops_agree_with_the_fibre_model(backend, isotropic):
    block = np.random.default_rng(1).uniform(-0.25, 0.45, 12)
    model, stresses = fibres.Section((0, RADIUS, fibres.bilinear(G, 180e6, 6e9, isotropic)), fibres=1), []
    for kappa in [0.7, *np.tile(block, 600 if isotropic else 2)]:
        model.twist_to(kappa)
        stresses.append(model.stresses[0][-1])
    stress = np.array(stresses[-len(block) :])
    loops = [
        (RADIUS * abs(block[i] - block[j]) / 2, abs(stress[i] - stress[j]) / 2, (stress[i] + stress[j]) / 2, n)
        for i, j, n in cycles(block)
    ]
    law = gt.Bilinear(
        shear_modulus=G, shear_yield=180e6, tangent_modulus=6e9, isotropic_fraction=isotropic, fatigue=SWT
    )
    found = gt.simulate(bar(law), gt.History.twists([0.7]), service=gt.History.twists(block), backend=backend, rings=8)
    assert found.damage[0] == pytest.approx(sum(n * swt(*loop) for *loop, n in loops), rel=3e-3 if isotropic else 1e-8)


@pytest.mark.slow
def test_every_way_of_solving_a_notch_agrees(backend):
    """Counted on the host, followed in the kernel, and followed with a fibre of the flow law at the notch."""
    law = gt.Bilinear(shear_modulus=G, shear_yield=180e6, tangent_modulus=3e9, fatigue=SWT)
    block, scale = np.random.default_rng(2).uniform(-1500, 2400, 20), np.array([1.0, -0.8])
    shared, own = gt.History.torques(block, scale=scale), gt.History.torques(np.outer(scale, block))
    found = [
        gt.simulate(
            bar(law, notch=1.8), gt.History.torques([3300.0]), service=service, method=method, backend=backend
        ).damage
        for service, method in ((shared, "exact"), (own, "exact"), (shared, "radial"))
    ]
    np.testing.assert_allclose(found[1], found[0], 1e-8)
    np.testing.assert_allclose(found[2], found[0], 2e-3)


def test_neuber_s_rule_on_a_smooth_curve(backend):
    def strain(stress):
        return stress / G + (stress / 614e6) ** (1 / 0.217)

    nominal = brentq(lambda stress: strain(stress) - 0.003, 0, 1e9)
    local = brentq(lambda stress: stress * strain(stress) - 1.5**2 * nominal * 0.003, 0, 1e9)
    found = gt.simulate(
        bar(gt.material("SAE-1045", fatigue=SWT), notch=1.5), service=gt.History.twists([0.15, -0.15]), backend=backend
    )
    assert found.damage[0] == pytest.approx(swt(strain(local), local, 0), rel=1e-7)


@pytest.mark.parametrize(("notch", "published"), [(gt.Shoulder, [1.357, 1.847]), (gt.Groove, [1.533, 2.203])])
def test_notch_factors_are_pilkey_s(notch, published):
    assert_near(bar(ELASTIC, notch=notch(diameter="48 mm", radius=[4e-3, 1e-3])).notch, published, 5e-4)
    with pytest.raises(gt.InputError, match=r"holds from 0\.25"):
        bar(ELASTIC, notch=notch(diameter="48 mm", radius="0.05 mm"))


def test_a_spectrum_is_miner_s_sum_and_the_knee_rules_hold(backend):
    service = gt.History(spectrum=[gt.Level(3000, 0.5), gt.Level("2 kN*m", 1e4)])
    for rule, small in (("elementary", basquin(2000)), ("haibach", (2000 / MODULUS / 200e6) ** 9 / 1e6), ("none", 0)):
        law = gt.Elastic(shear_modulus=G, fatigue=gt.StressLife(**BASQUIN | {"below_knee": rule}))
        assert gt.simulate(bar(law), service=service, backend=backend).damage[0] == pytest.approx(
            0.5 * basquin(3000) + 1e4 * small
        )


def test_each_segment_of_a_line_is_checked(backend):
    parts = [
        gt.Segment(length=0.5, outer_radius=RADIUS, material=ELASTIC, notch=np.array([1.0, 3.0])),
        gt.Segment(length=1, outer_radius=gt.Taper(0.03, 0.021), material=ELASTIC, gear_ratio=2),
    ]
    found = gt.simulate(
        gt.Line(parts, supports="fixed-free"), service=gt.History.torques([2000.0, -2000.0]), backend=backend, slices=4
    )
    np.testing.assert_allclose(found.damage, [basquin(2000, 0.021), basquin(3000)], 1e-9)
    assert_near(
        [found.crack_segment, found.crack_position, found.crack_radius], [[1, 0], [1.5, 0], [0.021, RADIUS]], 1e-12
    )


def test_a_fixed_line_shakes_down_to_its_elastic_shares(backend):
    law = gt.PerfectlyPlastic(shear_modulus=G, shear_yield=200e6, fatigue=gt.StressLife(**BASQUIN))
    parts = [
        gt.Segment(length=length, outer_radius=RADIUS, material=law, torque=torque)
        for length, torque in ((1, 1.0), (3, 0.0))
    ]
    found = gt.simulate(
        gt.Line(parts, supports="fixed-fixed"),
        service=gt.History.factors([0, 5000.0]),
        backend=backend,
        presetting=True,
    )
    assert found.damage[0] == pytest.approx(basquin(0.75 * 2500)) and found.peak_torque == 0


def test_ratcheting_and_collapse_get_a_status_and_no_life(backend):
    law = gt.Chaboche(shear_modulus=G, yield_strength=350e6, backstresses=[(60e9, 400)], fatigue=SWT)
    blocks = np.array([[1000.0, -500], [1900, -1900], [2100, -1700], [3000, 0]])
    found = gt.simulate(
        bar(law, inner_radius=0.016),
        gt.History.torques([100.0]),
        service=gt.History.torques(blocks),
        backend=backend,
        rings=8,
    )
    assert found.status.tolist() == [gt.Status.OK, gt.Status.OK, gt.Status.RATCHETING, gt.Status.COLLAPSED]
    assert np.isfinite(found.life[:2]).all() and np.isnan([found.life[2:], found.peak_torque[2:]]).all()


SERVED = f"""
[shaft]
length = "1 m"
outer_diameter = "40 mm"
[material]
model = "elastic"
shear_modulus = "79 GPa"
[material.fatigue]
model = "stress-life"
knee_stress = {lognormal("200 MPa", 0.1)}
knee_cycles = 1e6
slope = 5
below_knee = "none"
mean_stress = "none"
[service]
history = ["2.6 kN*m", "-2.6 kN*m"]
[study]
shafts = 2000
[[limit]]
name = "crack"
quantity = "life"
below = 1e5
"""
MIDDLE, SPREAD = log_moments(200e6, 0.1)
CRACKING = 2600 / MODULUS * 0.1**0.2  # the knee stress that gives 1e5 blocks


def test_run_outs_are_counted_and_quantiles_span_them(backend, cli, scenario):
    assert "B10" in cli("run", scenario(SERVED), "-o", "out.h5", "--backend", backend).out
    found = cli("summary", "out.h5", "--json").json["quantities"]["life"]
    with gt.open("out.h5") as archive:
        lives, knees = archive["life"][:], archive["material.fatigue.knee_stress"][:]
    assert found["run_outs"] == np.sum(knees > 2600 / MODULUS) == np.isinf(lives).sum() > 500
    assert (
        found["quantiles"]["0.1"] == pytest.approx(np.sort(lives)[200], rel=5e-3) and found["quantiles"]["0.99"] is None
    )


def test_life_works_in_reliability_design_and_sensitivity(cpu, scenario):
    path = scenario(SERVED)
    found = gt.reliability(path)["probabilities"]["crack"]["estimate"]
    assert found == pytest.approx(ndtr((np.log(CRACKING) - MIDDLE) / SPREAD), rel=0.04)
    sized = gt.design(path, ("shaft.outer_diameter", "35 mm", "50 mm"), ("crack", 1e-7))["values"][
        "shaft.outer_diameter"
    ]
    assert sized == pytest.approx(0.04 * np.cbrt(CRACKING / np.exp(MIDDLE + SPREAD * ndtri(1e-7))), rel=2e-3)
    changes = {
        "material.fatigue.below_knee": "elementary",
        "service.scale": {"distribution": "lognormal", "mean": 1, "cov": 0.2},
    }
    share = gt.sensitivity(path, set=changes)["life"]["total"]["service.scale"]
    assert share == pytest.approx(np.log(1.04) / np.log(1.04 * 1.01), abs=0.01)


@pytest.mark.slow
def test_random_cycles_are_the_same_in_every_block(backend, tmp_path):
    service = gt.History(cycles=8, amplitude=gt.Uniform(low=500, high=3000))
    with gt.run(gt.Study(bar(ELASTIC), service=service, shafts=40), tmp_path / "out.h5", backend=backend) as archive:
        drawn = [
            500 + 2500 * uniform(np.arange(40, dtype=np.uint64), k, stream_of("service.amplitude"), 0).below
            for k in range(8)
        ]
        np.testing.assert_allclose(archive["damage"][:], basquin(np.array(drawn)).sum(axis=0), 1e-9)


def test_the_first_row_of_a_service_log_counts(cli, scenario, tmp_path):
    (tmp_path / "log.csv").write_text("torque [N*m]\n200\n1000\n6200\n")
    text = SERVED.replace('history = ["2.6 kN*m", "-2.6 kN*m"]', 'file = "log.csv"').replace(
        lognormal("200 MPa", 0.1), '"200 MPa"'
    )
    cli("run", scenario(text), "-o", "out.h5", "--shafts", 1)
    assert cli("inspect", "out.h5", "--json").json["damage"] == pytest.approx(basquin(3000))


def test_an_estimate_is_the_uniform_material_law_and_says_so():
    curve = gt.EstimatedLife(tensile_strength="800 MPa", mean_stress="none")
    strain = 692.8e6 / G * 2e5**-0.087 + 0.909 * 2e5**-0.58
    with pytest.warns(RuntimeWarning, match="estimate"):
        found = gt.simulate(
            bar(gt.Elastic(shear_modulus=G, fatigue=curve)),
            service=gt.History.twists(np.array([1, -1]) * strain / RADIUS),
        )
    assert found.life[0] == pytest.approx(1e5, rel=2e-3)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('below_knee = "none"\n', "", "material.fatigue.below_knee: is missing"),
        ("slope = 5", "slope = -0.1", "material.fatigue.slope"),
        ('mean_stress = "none"', 'mean_stress = "fkm"', "material.fatigue.mean_sensitivity"),
        ("[service]", "[load]", "limit[0].quantity: this study has no life; add a [service]"),
        ('"2.6 kN*m",', '{ core_radius = "5 mm" },', "service: a core radius"),
        ('"40 mm"', '"40 mm"\nnotch = 0.8', "shaft.notch"),
        (
            '"40 mm"',
            '"40 mm"\nnotch = { shape = "groove", diameter = "30 mm", radius = "2 mm" }',
            "shaft.notch.diameter",
        ),
        (SERVED[SERVED.index("[material.fatigue]") : SERVED.index("[service]")], "", "no fatigue curve"),
    ],
    ids=lambda text: text[:24].strip(),
)
def test_bad_input_names_its_key(cli, scenario, old, new, said):
    assert said in cli("run", scenario(SERVED.replace(old, new)), "-o", "out.h5", status=2).err


@pytest.mark.slow
def test_the_pictures_show_the_damage_that_was_summed(backend, tmp_path):
    with gt.run(ROOT / "scenarios/torsion-bar.toml", tmp_path / "out.h5", shafts=20, backend=backend) as archive:
        axes = Figure().subplots(3)
        bars = gt.plots.damage(archive, axes[0], shaft=3).patches[0].get_data().values
        assert bars.sum() == pytest.approx(archive["damage"][3]) and np.count_nonzero(bars) == 3
        stress = gt.plots.loops(archive, axes[1], shaft=3).lines[0].get_ydata()
        assert np.ptp(stress) == pytest.approx(2000 / (np.pi / 16 * archive["shaft.outer_diameter"][3] ** 3) / 1e6)
        np.testing.assert_allclose(
            gt.plots.life(archive, axes[2]).lines[0].get_xdata(), np.sort(archive["life"][:]), 5e-3
        )
