"""A Monte Carlo study: the model, its scatter, and what to keep."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gputorsion.backends.base import LIMIT, Task
from gputorsion.backends.problem import Depth, Problem
from gputorsion.backends.sampler import Sampler
from gputorsion.errors import InputError
from gputorsion.model.distributions import Distribution
from gputorsion.model.results import PRESETTING
from gputorsion.model.units import DisplayUnits
from gputorsion.model.values import Array, Input

MOST_SHAFTS = 10**13
MOST_SOBOL_SHAFTS = 2**35


@dataclass(frozen=True)
class Limit:
    """Broken by a shaft whose quantity lies beyond the threshold, and by any that collapses."""

    name: str
    quantity: str
    threshold: float
    above: bool
    absolute: bool = False

    def excess(self, values: Array) -> Array:
        """Positive where the limit is broken."""
        return ((abs(values) if self.absolute else values) - self.threshold) * (1 if self.above else -1)


@dataclass(frozen=True)
class Correlation:
    between: tuple[str, str]
    spearman: float


@dataclass(eq=False)
class Study:
    title: str
    problem: Problem
    units: DisplayUnits
    shafts: int = 1
    seed: int = 0
    sampling: str = "random"
    correlations: Sequence[Correlation] = ()
    limits: Sequence[Limit] = ()
    per_shaft: bool = True
    presetting: bool = False
    detailed_shafts: int | None = None

    @property
    def inputs(self) -> dict[str, Input]:
        return {column.key: column for column in sorted(self.problem.inputs, key=lambda column: column.key)}

    @property
    def depth(self) -> Depth:
        needed = self.presetting or any(limit.quantity in PRESETTING for limit in self.limits)
        return Depth.PRESETTING if needed else Depth.RESULTS

    @property
    def affordable_details(self) -> int:
        """1000 shafts, or fewer if they would take more than about 64 MB or a second."""
        affordable = min(8e6 / self.problem.field_rows[-1], 1e9 / self.problem.cost(Depth.FIELDS))
        return min(1000, max(1, int(affordable)))

    @property
    def detail_count(self) -> int:
        return min(self.shafts, self.affordable_details if self.detailed_shafts is None else self.detailed_shafts)

    @cached_property
    def task(self) -> Task:
        random = {key: column.source for key, column in self.inputs.items() if isinstance(column.source, Distribution)}
        sampler = Sampler(random, _mixing(list(random), self.correlations), self.seed, self.sampling, self.shafts)
        quantities = self.depth.quantities
        limits = [(x.threshold, 1 if x.above else -1, quantities.index(x.quantity), x.absolute) for x in self.limits]
        return Task(self.problem, sampler, self.depth, np.array(limits, LIMIT), self.per_shaft)


def _mixing(keys: list[str], correlations: Sequence[Correlation]) -> Array:
    """The Cholesky factor of the normal scores that give these rank correlations; a perfect one is allowed."""
    matrix = np.eye(len(keys))
    for correlation in correlations:
        i, j = map(keys.index, correlation.between)
        matrix[i, j] = matrix[j, i] = 2 * math.sin(math.pi / 6 * correlation.spearman)
    factor = np.zeros_like(matrix)
    for k in range(len(keys)):
        rest = matrix[k:, k] - factor[k:, :k] @ factor[k, :k]
        if rest[0] > 1e-12:
            factor[k:, k] = rest / math.sqrt(rest[0])
    if not np.allclose(factor @ factor.T, matrix, rtol=0, atol=1e-6):
        weights = np.linalg.eigh(matrix)[1][:, 0]
        names = ", ".join(key for key, weight in zip(keys, weights, strict=True) if abs(weight) > 1e-6)
        raise InputError(
            "correlation",
            f"the matrix of {names} is impossible (not positive semi-definite); "
            "weaken these correlations, or give the pairs left out, which count as zero",
        )
    return factor
