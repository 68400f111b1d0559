"""Shafts from arrays, in memory."""

import logging
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from gputorsion.backends import Choice, choose_backend
from gputorsion.backends.base import Backend
from gputorsion.backends.problem import Problem
from gputorsion.backends.solution import Solution
from gputorsion.errors import InputError, choose
from gputorsion.model.geometry import Line, Shaft
from gputorsion.model.history import History
from gputorsion.model.results import BASIC, DETAIL, EVERYTHING, PRESETTING
from gputorsion.model.study import SLICES, Settings
from gputorsion.model.values import Array, Input, is_on_device
from gputorsion.study.accuracy import SAMPLE, accuracy_warning, discretisation_error
from gputorsion.study.doubts import doubts_of_materials


class Result:
    """One array for each name of an archive's /results and, on request, of its /detail; the first axis is the shaft.

    `backend`, `backend_reason`, `device` and `method` say how it was solved, and `discretisation_error` how well.
    """

    def __init__(
        self, arrays: dict[str, Array], backend: str, reason: str, device: str, method: str, error: float
    ) -> None:
        self._arrays = arrays
        self.backend, self.backend_reason, self.device, self.method = backend, reason, device, method
        self.discretisation_error = error

    def __getattr__(self, name: str) -> Array:
        if name in vars(self).get("_arrays", ()):
            return self._arrays[name]
        hint = "; pass fields=True" if name in DETAIL else "; pass presetting=True" if name in PRESETTING else ""
        raise AttributeError(f"this result has no {name}{hint}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._arrays]

    def __len__(self) -> int:
        return len(self._arrays["status"])

    def __repr__(self) -> str:
        return f"<Result of {len(self):,} shafts, {self.method} method on {self.backend}: {', '.join(self._arrays)}>"

    def to_dict(self) -> dict[str, Array]:
        return dict(self._arrays)


def _shaft_count(columns: Sequence[Array]) -> int:
    lengths = {len(column) for column in columns} - {1}
    if len(lengths) > 1:
        raise InputError("arrays", f"their lengths differ ({sorted(lengths)[:6]}); give each one entry per shaft")
    return lengths.pop() if lengths else 1


def _solve_on_device(problem: Problem, columns: Sequence[Any], count: int, backend: str) -> tuple[Choice, Solution]:
    from gputorsion.backends.cuda import open_device

    if choose("backend", backend, ("auto", "cuda", "cpu", "numpy")) not in ("auto", "cuda"):
        raise InputError("backend", f"{backend} cannot read arrays on a GPU; use cuda, or copy them with .get()")
    devices = {column.device.id for column in columns if is_on_device(column)}
    if len(devices) > 1:
        raise InputError("arrays", f"they lie on different GPUs ({sorted(devices)}); move them to one")
    chosen = open_device(devices.pop())
    return Choice(chosen, "the arrays are on the device"), chosen.solve_in_place(problem, columns, count)


def _error_of(backend: Backend, problem: Problem, columns: Sequence[Any], solution: Solution) -> float:
    """From shafts spread over the arrays, and the one that twists furthest, as the error grows towards collapse."""
    twist = solution["peak_twist"]
    if not problem.is_discretised or not len(twist):
        return 0.0
    furthest = twist.copy()
    furthest[twist != twist] = 0
    picks = sorted({*range(0, len(twist), -(-len(twist) // SAMPLE)), int(furthest.argmax())})
    sample = [column[picks if len(column) > 1 else [0] * len(picks)] for column in columns]
    return discretisation_error(backend, problem, [x.get() if is_on_device(x) else x for x in sample], len(picks))


def simulate(
    shaft: Shaft | Line,
    history: History,
    *,
    backend: str = "auto",
    method: str = "auto",
    precision: str = "float64",
    presetting: bool = False,
    fields: bool = False,
    radial_points: int = 65,
    rings: int | None = None,
    slices: int = SLICES,
) -> Result:
    """Takes shafts through a history and releases them. There are as many as the model's arrays have entries.

    `presetting` adds the torques at which yield starts again, the largest residual stress and the plastic work.
    `fields` adds those, every step, and the stress at `radial_points` radii.
    If any array is on a GPU, the shafts are solved there, on the current stream, and the results are CuPy arrays.
    """
    wanted = EVERYTHING if fields else BASIC | PRESETTING if presetting else BASIC
    problem = Problem(shaft, history, Settings(method, precision, rings, slices, radial_points).checked(), wanted)
    columns = [column for column in problem.columns if not isinstance(column, Input)]
    count = _shaft_count(columns)
    if any(map(is_on_device, columns)):
        (chosen, reason), solution = _solve_on_device(problem, columns, count, backend)
    else:
        chosen, reason = choose_backend(backend)
        solution = chosen.solve(problem, [x if len(x) == count else np.broadcast_to(x, count) for x in columns], count)
    logging.getLogger("gputorsion").info("solved on %s (%s)", chosen.name, reason)
    error = _error_of(chosen, problem, columns, solution)
    for warning in filter(None, [*doubts_of_materials(shaft), accuracy_warning(error)]):
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return Result(solution, chosen.name, reason, chosen.device, problem.method, error)
