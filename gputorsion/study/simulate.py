"""Shafts from arrays, in memory."""

import logging
import warnings
from collections.abc import Sequence

import numpy as np

from gputorsion.backends import choose_backend
from gputorsion.backends.problem import SLICES, Depth, Problem, Settings
from gputorsion.errors import InputError
from gputorsion.model.geometry import Line, Shaft
from gputorsion.model.history import History
from gputorsion.model.results import FIELDS, PRESETTING
from gputorsion.model.values import Array
from gputorsion.study.accuracy import SAMPLE, accuracy_warning, discretisation_error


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
        hint = "; pass fields=True" if name in FIELDS else "; pass presetting=True" if name in PRESETTING else ""
        raise AttributeError(f"this result has no {name}{hint}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._arrays]

    def __len__(self) -> int:
        return len(self._arrays["status"])

    def __repr__(self) -> str:
        return f"<Result of {len(self):,} shafts, {self.method} method on {self.backend}: {', '.join(self._arrays)}>"

    def to_dict(self) -> dict[str, Array]:
        return dict(self._arrays)


def _per_shaft(columns: Sequence[Array]) -> tuple[list[Array], int]:
    lengths = {len(column) for column in columns} - {1}
    if len(lengths) > 1:
        raise InputError("arrays", f"their lengths differ ({sorted(lengths)[:6]}); give each one entry per shaft")
    count = lengths.pop() if lengths else 1
    return [column if len(column) == count else np.broadcast_to(column, count) for column in columns], count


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
    """
    problem = Problem(shaft, history, Settings(method, precision, rings, slices, radial_points).checked())
    columns, count = _per_shaft([column for column in problem.columns if isinstance(column, np.ndarray)])
    chosen, reason = choose_backend(backend)
    logging.getLogger("gputorsion").info("solving on %s (%s)", chosen.name, reason)
    depth = Depth.FIELDS if fields else Depth.PRESETTING if presetting else Depth.RESULTS
    solution = chosen.solve(problem, columns, count, depth)
    sample = slice(None, None, max(1, -(-count // SAMPLE)))
    error = discretisation_error(chosen, problem, [column[sample] for column in columns], len(range(count)[sample]))
    if warning := accuracy_warning(error):
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    arrays = solution.named() | (solution.named_fields(problem) if fields else {})
    return Result(arrays, chosen.name, reason, chosen.device, problem.method, error)
