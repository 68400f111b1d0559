"""gt.simulate against its rivals, on arrays in memory."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from unittest.mock import patch

import numpy as np

from benchmarks.measure import best_seconds, figure
from benchmarks.rivals import with_arrays
from benchmarks.workloads import Workload
from gputorsion.backends import open_backend
from gputorsion.model.values import Array

Solver = Callable[[Workload], Array]
AGREEMENT = 1e-3  # of the peak twist; 64 rings come close to it near collapse
_CHECKED_SHAFTS, _SECONDS_EACH = 200, 1.0


def ours(backend: str, **options: object) -> Solver:
    return lambda workload: workload.simulate(backend=backend, **options).residual_twist


def one_thread(workload: Workload) -> Array:
    with patch.object(open_backend("cpu"), "queues", 1):
        return workload.simulate(backend="cpu").residual_twist


def contenders(gpu: bool) -> dict[str, Solver]:
    from benchmarks.rivals import with_numba

    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # or JAX would take most of a GPU's memory
    found = {"cpu": ours("cpu"), "Numba": with_numba.solve, "JAX": with_arrays.with_jax}
    try:
        from benchmarks.rivals import with_opensees

        found["OpenSeesPy"] = with_opensees.solve
    except (ImportError, RuntimeError) as error:
        print(f"OpenSeesPy is left out: {error} It needs the system's BLAS and LAPACK libraries.")
    found |= {"cpu, one thread": one_thread, "cpu, float32": ours("cpu", precision="float32")}
    found |= {"numpy": ours("numpy"), "plain NumPy": with_arrays.with_numpy}
    return found | ({"cuda": ours("cuda"), "cuda, float32": ours("cuda", precision="float32")} if gpu else {})


def _affordable(solver: Solver, workload: Workload) -> Workload:
    """Enough of the shafts to take about a second, and for fixed costs not to matter."""
    shafts, before = 4, np.inf
    while shafts < len(workload):
        solver(part := workload.head(shafts))  # JAX compiles for each shape
        start = time.perf_counter()
        solver(part)
        spent = time.perf_counter() - start
        if spent > max(_SECONDS_EACH / 2, 2.5 * before):
            return part
        shafts, before = 4 * shafts, spent
    return workload


def race(name: str, workload: Workload, solvers: dict[str, Solver]) -> Iterator[list[object]]:
    """Rows of (workload, solver, shafts, nanoseconds for each, that over cpu's, error). Raises if answers differ."""
    truth = workload.head(_CHECKED_SHAFTS).simulate(backend="cpu", rings=512 if workload.law == "chaboche" else None)
    parts = {
        label: workload if label.startswith(("Numba", "cpu", "cuda")) else _affordable(solver, workload)
        for label, solver in solvers.items()
    }
    errors = {}
    for label, solver in solvers.items():
        twists = solver(parts[label])[:_CHECKED_SHAFTS]
        errors[label] = np.max(abs(twists - truth.residual_twist[: len(twists)]) / truth.peak_twist[: len(twists)])
        if not errors[label] < AGREEMENT:
            raise SystemExit(f"{name}: {label} is off by {errors[label]:.1e} of the peak twist")
    seconds = best_seconds(*(partial(solver, parts[label]) for label, solver in solvers.items()))
    each = {label: 1e9 * spent / len(parts[label]) for label, spent in zip(solvers, seconds, strict=True)}
    for label, nanoseconds in each.items():
        ratio = figure(nanoseconds / each["cpu"])
        yield [name, label, f"{len(parts[label]):,}", figure(nanoseconds), ratio, f"{errors[label]:.0e}"]
