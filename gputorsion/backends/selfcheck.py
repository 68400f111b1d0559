"""A short comparison with NumPy, made the first time that a device and its tools are used."""

import hashlib
from contextlib import suppress

import numpy as np

from gputorsion.backends.base import LIMIT, Backend, Task
from gputorsion.backends.problem import Depth, Problem, Settings
from gputorsion.backends.reference import NumpyBackend
from gputorsion.backends.sampler import Sampler
from gputorsion.backends.source import kernel_text
from gputorsion.errors import BackendError
from gputorsion.model import distributions
from gputorsion.model.geometry import Shaft
from gputorsion.model.history import History
from gputorsion.model.laws import PerfectlyPlastic
from gputorsion.model.units import Dimension
from gputorsion.model.values import Input, Term
from gputorsion.resources import cache_folder

_SHAFTS = 40


def disagreement(backend: Backend) -> str | None:
    """Draws, solves by both methods and reduces shafts that range from elastic to collapsed."""
    scatter = distributions.lognormal(150e6, 30e6)
    stress = Term(column=Input("yield", Dimension.STRESS, scatter))
    shaft = Shaft(length=1.2, outer_radius=0.025, material=PerfectlyPlastic(shear_modulus=77e9, shear_yield=stress))
    for method in ("exact", "radial"):
        problem = Problem(shaft, History.torques([4200.0, -3000.0]), Settings(method, rings=16))
        task = Task(problem, Sampler({"yield": scatter}, np.eye(1)), Depth.RESULTS, np.empty(0, LIMIT), per_shaft=True)
        with backend.chunk(task, 0, _SHAFTS) as got, NumpyBackend().chunk(task, 0, _SHAFTS) as expected:
            seen = [
                {"the random inputs": chunk.drawn, "the means": chunk.reduction.moments[..., 1]}
                | chunk.solution.named()
                for chunk in (got, expected)
                if chunk.drawn is not None and chunk.solution
            ]
            for name, values in seen[1].items():
                if not np.allclose(seen[0][name], values, 1e-6, 1e-9 * np.nanmax(abs(values)), equal_nan=True):
                    return f"{name} under the {method} method"
    return None


def check_once(backend: Backend) -> None:
    sources = [kernel_text(f"{name}.cu") for name in ("solve", "sample", "reduce")]
    key = hashlib.sha256(repr((backend.device, backend.tools, sources)).encode()).hexdigest()[:32]
    passed = cache_folder() / f"{key}.checked"
    if passed.exists():
        return
    try:
        wrong = disagreement(backend)
    except BackendError:
        raise
    except Exception as error:  # a broken installation shows itself in many ways, such as missing CUDA headers
        raise BackendError(f"the self-check could not run on {backend.device}: {error}") from error
    if wrong:
        raise BackendError(
            f"the self-check failed: {backend.device} and NumPy disagree on {wrong}; "
            "use --backend cpu, and try another driver or CuPy version"
        )
    with suppress(OSError):
        passed.touch()
