"""Scenario files: the examples, other ways to say the same thing, and what is refused."""

import numpy as np
import pytest

import gputorsion as gt
from tests.support import LIMIT, PLAIN, ROOT, assert_near, lognormal

CORE = np.cbrt(4 * 0.025**3 - 6 * 4200 / (np.pi * 150e6))
LINE = (ROOT / "scenarios/fixed-both-ends.toml").read_text(encoding="utf-8")
LAYERED = (ROOT / "scenarios/composite.toml").read_text(encoding="utf-8")
MATERIAL = 'model = "perfectly-plastic"\nshear_modulus = "77 GPa"\nshear_yield = "150 MPa"'


@pytest.mark.parametrize("path", sorted(ROOT.glob("scenarios/*.toml")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_example_runs_alike_compiled_and_in_numpy(cpu, cli, path):
    cli("example", path.stem)
    cli("run", path.name, "-o", "out.h5", "--shafts", 5, "--backend", cpu)
    with gt.open("out.h5") as found, gt.run(path, "numpy.h5", shafts=5, backend="numpy") as expected:
        assert found.attributes["backend"] == cpu and (found["status"][:] <= 1).all()
        for name in expected.names("results"):
            assert_near(found[name][:], expected[name][:], 1e-6)


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.replace("kN*m", "kN·m").encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("[material]", "[Material]").replace("perfectly-plastic", "Perfectly Plastic").encode(),
        PLAIN.replace('outer_diameter = "50 mm"', 'Outer_Radius = "2.5cm"').encode(),
        PLAIN.replace('shear_yield = "150 MPa"', 'yield_strength = "300 N/mm2"\ncriterion = "Tresca"').encode(),
        PLAIN.replace('shear_yield = "150 MPa"', f'yield_strength = "{150 * 3**0.5} MPa"').encode(),
        PLAIN.replace('shear_modulus = "77 GPa"', 'youngs_modulus = "192.5 GPa"\npoissons_ratio = 0.25').encode(),
        PLAIN.replace('"4.2 kN*m"', f'{{ power = "{16.8 * np.pi} kW", speed = "2 Hz" }}').encode(),
        PLAIN.replace('"4.2 kN*m"', f'{{ core_radius = "{CORE} m" }}').encode(),
        PLAIN.replace('["4.2 kN*m"]', '["2.1 kN*m"]\nscale = 2').encode(),
        PLAIN.replace('history = ["4.2 kN*m"]', 'cycles = 3\nmean = "3 kN*m"\namplitude = "1.2 kN*m"').encode(),
        PLAIN.replace(MATERIAL, f'model = "tabulated"\nstrain = [{150 / 77e3}]\nstress = ["150 MPa"]').encode(),
    ],
    ids=range(15),
)
def test_other_ways_to_say_the_same(tmp_path, content):
    (tmp_path / "s.toml").write_bytes(content)
    with gt.run(tmp_path / "s.toml", tmp_path / "out.h5", backend="numpy") as archive:
        assert_near(archive["core_radius"][0], CORE, 1e-9)
        assert_near(archive["residual_twist"][0], 1.2 / 77e9 * (150e6 / CORE - 4200 / (np.pi / 2 * 0.025**4)), 1e-8)


def test_random_ratios_are_worked_out_for_each_shaft(backend, scenario, tmp_path):
    poisson = '{ distribution = "uniform", low = 0.2, high = 0.4 }'
    text = PLAIN.replace(
        'shear_modulus = "77 GPa"', f"youngs_modulus = {lognormal('200 GPa', 0.1)}\npoissons_ratio = {poisson}"
    )
    text = text.replace('"4.2 kN*m"', f"{{ power = {lognormal('20 kW', 0.1)}, speed = {lognormal('120 rpm', 0.1)} }}")
    with gt.run(scenario(text), tmp_path / "out.h5", backend=backend, shafts=20) as archive:
        x = {name: archive[name][:] for name in archive.names("inputs")}
        modulus = x["material.youngs_modulus"] / (2 + 2 * x["material.poissons_ratio"])
        torque = x["load.history[0].power"] / x["load.history[0].speed"]
        assert_near(archive["peak_twist"][:], torque * 1.2 / (modulus * np.pi / 2 * 0.025**4), 1e-12)


def test_a_named_material_yields_at_its_published_strength(scenario, tmp_path):
    text = PLAIN.replace(MATERIAL, 'name = "s460nl"').replace("4.2 kN*m", "10 deg")
    with gt.run(scenario(text), tmp_path / "out.h5", backend="numpy") as archive:
        assert_near(archive["core_radius"][0], 439.2e6 / 3**0.5 / (187.61e9 / 2.6) * 1.2 / np.radians(10), 1e-12)


def diagram(*stresses):
    return f'model = "tabulated"\nstrain = [0.002, 0.004, 0.006]\nstress = {[f"{x} MPa" for x in stresses]}'


REFUSALS = [
    (PLAIN, '"1.2 m"', "1.2", "shaft.length: the unit is missing"),
    (PLAIN, '"1.2 m"', '"1.2 MPa"', "shaft.length: 'MPa' is a unit of stress"),
    (PLAIN, '"1.2 m"', '"-1 m"', "shaft.length: must be greater than zero"),
    (PLAIN, '"1.2 m"', "1.2 m", "line 3"),
    (PLAIN, "4.2", "4,2", "load.history[0]: '4,2 kN*m' is ambiguous"),
    (PLAIN, "shear_yield", "shear_yeild", "material.shear_yeild: unknown key; did you mean 'shear_yield'"),
    (PLAIN, "[shaft]", '[shaft]\ninner_diameter = "50 mm"', "shaft.inner_diameter: the bore"),
    (PLAIN, "[shaft]", '[shaft]\nouter_radius = "25 mm"', "cannot stand beside"),
    (PLAIN, '"77 GPa"', '"77 kPa"', "material.shear_yield: is far above the shear modulus"),
    (PLAIN, '["4.2 kN*m"]', "[]", "load.history: is empty"),
    (PLAIN, '"4.2 kN*m"', '{ core_radius = "30 mm" }', "load.history[0].core_radius"),
    (PLAIN, '"150 MPa"', '{ distribution = "normal", mean = "150 MPa" }', "material.shear_yield.std: is missing"),
    (PLAIN, '"150 MPa"', '{ distribution = "uniform", low = "2 MPa", high = "1 MPa" }', "shear_yield.high"),
    (PLAIN, "[load]", "[study]\nshafts = 0\n[load]", "study.shafts"),
    (PLAIN, "[load]", '[load]\ncycles = 1e9\namplitude = "1 Nm"', "load.cycles"),
    (PLAIN, MATERIAL, diagram(150, 160, 190), "steepens on its way to point 3"),
    (PLAIN, MATERIAL, diagram(150, 140, 140), "falls at point 2"),
    (PLAIN, MATERIAL, 'name = "S460"', "did you mean 'S460NL'"),
    (PLAIN + LIMIT, '"2 deg"', '"2 mm"', "limit[0].above"),
    (PLAIN + LIMIT, '"set"', '"collapse"', "limit[0].name"),
    (LAYERED, '"0.5 in"', '"1.5 in"', "shaft.layers[1].outer_radius: is no larger"),
    (LAYERED, 'material = "brass"', 'material = "bras"', "shaft.layers[0].material: 'bras' is unknown"),
    (LINE, 'supports = "fixed-fixed"', "", "shaft.supports: is missing"),
    (LINE, "fixed-fixed", "free-free", "shaft.supports: the torques of a free-free line must balance"),
    (LINE, "[1]", '["1 kN*m"]', "load.history[0]"),
]


@pytest.mark.parametrize(("text", "old", "new", "message"), REFUSALS, ids=[row[3] for row in REFUSALS])
def test_bad_input_exits_2_and_names_the_key(cli, scenario, tmp_path, text, old, new, message):
    error = cli("run", scenario(text.replace(old, new)), "-o", "out.h5", status=2).err
    assert message in error and error.count("\n") == 1
    assert not list(tmp_path.glob("out*"))


def test_the_exact_method_refuses_what_it_cannot_do(cli):
    assert (
        "use radial" in cli("run", ROOT / "scenarios/ratcheting.toml", "-o", "o.h5", "--method", "exact", status=2).err
    )
