"""Streamed statistics against NumPy on the stored shafts, and probabilities against closed forms."""

import numpy as np
import pytest
from scipy import stats

import gputorsion as gt
from gputorsion.study.summary import binomial_interval
from tests.support import PLAIN, contents, log_moments, lognormal, scattered

MU, SIGMA = log_moments(150e6, 0.07)
COLLAPSE = stats.norm.cdf((np.log(4200 / (2 * np.pi / 3 * 0.025**3)) - MU) / SIGMA)


def test_the_summary_is_that_of_the_stored_shafts(backend, scenario, tmp_path):
    with gt.run(scenario(scattered(5000)), tmp_path / "out.h5", backend=backend, chunk=2048) as archive:
        summary, status = archive.summary(), archive["status"][:]
        for name, found in summary["quantities"].items():
            values = archive[name][:][status == 0]
            assert (found["min"], found["max"]) == (values.min(), values.max())
            assert (found["mean"], found["std"]) == pytest.approx((values.mean(), values.std(ddof=1)), 1e-11)
            for level, value in found["quantiles"].items():
                assert value == pytest.approx(np.quantile(values, float(level)), rel=1e-3)
        twists = archive["residual_twist"][:][status == 0]
        assert summary["quantities"]["residual_twist"]["skewness"] == pytest.approx(stats.skew(twists))
        assert archive["summary/residual_twist_histogram"][:].sum() == len(twists)
    probabilities = {name: p["estimate"] * 5000 for name, p in summary["probabilities"].items()}
    collapsed = (status == 1).sum()
    expected = {"collapse": collapsed, "yield": collapsed + (twists > 0).sum()}
    assert probabilities == pytest.approx(expected | {"set": collapsed + (twists > np.radians(2)).sum()})


def test_chunks_and_storage_change_nothing(backend, scenario, tmp_path):
    def run(name, chunk, output="detailed_shafts = 0"):
        gt.run(scenario(scattered(3500, output=output)), tmp_path / name, backend=backend, chunk=chunk).close()
        return contents(tmp_path / name)

    whole, streamed = run("a.h5", None), run("c.h5", 2000, "per_shaft = false\ndetailed_shafts = 0")
    assert run("b.h5", 1) == whole
    assert not any(name.startswith(("results", "inputs")) for name in streamed)
    assert all(whole[name] == data for name, data in streamed.items() if name.startswith("summary"))


@pytest.mark.parametrize("sampling", ["random", "sobol", "latin-hypercube"])
@pytest.mark.slow
def test_intervals_cover_the_closed_form(scenario, tmp_path, sampling):
    covered, widths = 0, []
    for seed in range(40):
        path = scenario(
            scattered(20_000, f'seed = {seed}\nsampling = "{sampling}"', "per_shaft = false\ndetailed_shafts = 0")
        )
        with gt.run(path, tmp_path / "out.h5", force=True) as archive:
            found = archive.summary()["probabilities"]["collapse"]
        covered += found["low"] <= COLLAPSE <= found["high"]
        widths.append(found["high"] - found["low"])
    assert covered >= 35
    assert np.mean(widths) < (1e-3 if sampling == "sobol" else 4e-3)


@pytest.mark.parametrize(("events", "trials"), [(0, 1000), (1, 10), (57, 10**9), (12, 12)])
def test_binomial_intervals(events, trials):
    assert binomial_interval(events, trials) == pytest.approx(stats.binomtest(events, trials).proportion_ci(), rel=1e-4)


def test_impossible_draws_are_counted_and_reported(backend, scenario, tmp_path):
    text = PLAIN.replace('"1.2 m"', '{ distribution = "normal", mean = "1 m", std = "1 m" }')
    with gt.run(
        scenario(text + "[output]\ndetailed_shafts = 0"), tmp_path / "o.h5", backend=backend, shafts=500
    ) as archive:
        summary, impossible = archive.summary(), int((archive["shaft.length"][:] <= 0).sum())
    assert summary["counts"]["invalid"] == impossible > 50
    assert summary["probabilities"]["yield"]["estimate"] == 1
    assert f"{impossible} shaft(s) drew impossible inputs" in summary["warnings"][0]


@pytest.mark.parametrize("cov", [1e-4, 1e-9])
def test_quantiles_and_histograms_resolve_a_tight_tolerance(backend, scenario, tmp_path, cov):
    text = PLAIN.replace('"50 mm"', lognormal("50 mm", cov)) + "[output]\ndetailed_shafts = 0"
    with gt.run(scenario(text), tmp_path / "o.h5", backend=backend, shafts=4000) as archive:
        twists, found = archive["peak_twist"][:], archive.summary()["quantities"]["peak_twist"]
        counts, edges = archive["summary/peak_twist_histogram"][:], archive["summary/peak_twist_edges"][:]
    assert found["std"] == pytest.approx(twists.std(ddof=1), 1e-6)
    for level, value in found["quantiles"].items():
        assert abs(value - np.quantile(twists, float(level))) < 0.015 * twists.std()
    assert abs(np.cumsum(counts) - np.searchsorted(np.sort(twists), edges[1:], "right")).max() < 10


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("cycles", [50, 6000])
@pytest.mark.slow
def test_costly_shafts_sum_alike_in_any_chunks(backend, scenario, tmp_path, precision, cycles):
    """Blocks are smaller for them, and in the end single shafts."""
    if backend == "numpy" and cycles > 50:
        pytest.skip("too slow")
    load = f"cycles = {cycles}\namplitude = {lognormal('3 kN*m', 0.1)}"
    path = scenario(PLAIN.replace('history = ["4.2 kN*m"]', load) + "[output]\ndetailed_shafts = 0")
    for name, chunk in (("a.h5", None), ("b.h5", 7)):
        gt.run(
            path, tmp_path / name, backend=backend, shafts=150_000 // cycles, chunk=chunk, precision=precision
        ).close()
    assert contents(tmp_path / "a.h5") == contents(tmp_path / "b.h5")
    with gt.open(tmp_path / "a.h5") as archive:
        torques = archive["peak_torque"][:].astype(float)
        assert archive.summary()["quantities"]["peak_torque"]["std"] == pytest.approx(np.nanstd(torques, ddof=1), 1e-11)


def test_a_study_in_which_nearly_all_collapse(scenario, tmp_path):
    with gt.run(scenario(scattered(30_000).replace("4.2 kN", "5.9 kN")), tmp_path / "o.h5") as archive:
        torques, summary = archive["peak_twist"][:], archive.summary()
    assert 20 < summary["counts"]["ok"] < 300
    assert summary["quantities"]["peak_twist"]["mean"] == pytest.approx(np.nanmean(torques), 1e-12)
