"""A study made ready to run: its problem laid out, its inputs found, and the task that a back end is given."""

import math
from collections.abc import Sequence

import numpy as np

from gputorsion.backends.base import Task
from gputorsion.backends.problem import Problem
from gputorsion.backends.sampler import AMPLITUDE_KEY, Sampler, stream_of
from gputorsion.backends.structs import struct_type
from gputorsion.errors import InputError, choose
from gputorsion.model.distributions import Distribution
from gputorsion.model.geometry import Shaft
from gputorsion.model.history import Kind
from gputorsion.model.results import EVERYTHING
from gputorsion.model.study import Correlation, Study
from gputorsion.model.values import Array, typical

MOST_INPUTS = 1000


class Plan:
    """What only the whole study can show to be wrong is refused here, under the key that a scenario has for it."""

    def __init__(self, study: Study) -> None:
        self.study = study
        try:
            self.problem = problem = Problem(study.shaft, study.history, study.settings, study.wanted)
        except InputError as error:
            raise InputError("load.history" if error.key == "history" else error.key, error.problem) from None
        self.inputs = {column.key: column for column in sorted(problem.inputs, key=lambda column: column.key)}
        self.detailed = problem.asking(EVERYTHING)
        self._check()
        random = {key: x.source for key, x in self.inputs.items() if isinstance(x.source, Distribution)}
        tables = {key: x.source for key, x in self.inputs.items() if not isinstance(x.source, Distribution)}
        mixing = _mixing(list(random), study.correlations)
        sampler = Sampler(random, mixing, study.seed, study.sampling, study.shafts, tables)
        limits = [
            (x.threshold, 1 if x.above else -1, problem.quantities.index(x.quantity), x.absolute) for x in study.limits
        ]
        self.task = Task(problem, sampler, np.array(limits, struct_type("Limit")))

    def _check(self) -> None:
        shaft, history = self.study.shaft, self.study.history
        for step in np.flatnonzero(history.kinds == Kind.CORE_RADIUS).tolist():
            core = typical(history.varying.get(step, float(history.values[step])))
            if isinstance(shaft, Shaft) and not shaft.can_reach_core(core):
                problem = "no material that can yield lies at that radius; give one from the bore to the surface"
                raise InputError(f"load.history[{step}].core_radius", problem)
        if len(self.inputs) > MOST_INPUTS:
            raise InputError("scenario", f"has {len(self.inputs)} random inputs; the limit is {MOST_INPUTS}")
        keys = [*self.inputs, AMPLITUDE_KEY]
        if len(set(map(stream_of, keys))) < len(keys):
            raise InputError("scenario", "two random inputs would share their random numbers; rename a material")

    @property
    def affordable_details(self) -> int:
        """1000 shafts, or fewer if they would take more than about 64 MB or a second."""
        affordable = min(8e6 / sum(self.detailed.rows.values()), 1e9 / self.detailed.cost)
        return min(1000, max(1, int(affordable)))

    @property
    def detail_count(self) -> int:
        asked = self.study.detailed_shafts
        return min(self.study.shafts, self.affordable_details if asked is None else asked)


def _rank_matrix(keys: list[str], correlations: Sequence[Correlation]) -> Array:
    matrix, places, seen = np.eye(len(keys)), {key: k for k, key in enumerate(keys)}, set()
    for k, correlation in enumerate(correlations):
        where = f"correlation[{k}].between"
        i, j = (
            places[name if name in places else choose(f"{where}[{side}]", name, keys)]
            for side, name in enumerate(correlation.between)
        )
        if i == j or (pair := (min(i, j), max(i, j))) in seen:
            raise InputError(where, "name two different random inputs, and each pair only once")
        seen.add(pair)
        matrix[i, j] = matrix[j, i] = 2 * math.sin(math.pi / 6 * correlation.spearman)
    return matrix


def _mixing(keys: list[str], correlations: Sequence[Correlation]) -> Array:
    """The Cholesky factor of the normal scores that give these rank correlations; a perfect one is allowed."""
    matrix = _rank_matrix(keys, correlations)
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
