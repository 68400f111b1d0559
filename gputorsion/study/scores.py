"""A study as a function of independent standard normal scores, which is how reliability and sensitivity explore it."""

import copy

import numpy as np

from gputorsion.backends.base import Backend
from gputorsion.backends.problem import Problem
from gputorsion.backends.reference.sampling import from_independent_scores, from_normal_score
from gputorsion.backends.solution import Solution
from gputorsion.errors import InputError
from gputorsion.model.distributions import Distribution
from gputorsion.model.results import RATIOS
from gputorsion.model.units import Dimension
from gputorsion.model.values import Array, Input, Term, evaluate
from gputorsion.study.plan import Plan


class ScoreModel:
    """With `unroll`, the amplitude of each random cycle has a score of its own, after those of the inputs."""

    def __init__(self, plan: Plan, backend: Backend, unroll: bool = False) -> None:
        for key, column in plan.inputs.items():
            if not isinstance(column.source, Distribution):
                raise InputError(key, 'a per-shaft table has no distribution; add distribution = "empirical"')
        study, wanted = plan.study, plan.problem.wanted | RATIOS
        self.plan, self.study, self.backend, self.problem = plan, study, backend, plan.problem.asking(wanted)
        self.keys, self.evaluations = list(plan.inputs), 0
        self._cycles = plan.problem.history.cycles if unroll else None
        if self._cycles:
            history, half_cycles = copy.copy(plan.problem.history), range(2 * self._cycles.count)
            listed = len(history.kinds)
            history.cycles, history.values = None, np.append(history.values, np.zeros(len(half_cycles)))
            history.kinds = np.append(history.kinds, [self._cycles.kind] * len(half_cycles))
            steps = (Term(column=Input(f"half cycle {k}", Dimension.NUMBER, np.empty(0))) for k in half_cycles)
            history.varying = history.varying | dict(enumerate(steps, listed))
            self.problem = Problem(study.shaft, history, plan.problem.settings, wanted)
            self.keys += [f"load.amplitude[{k}]" for k in range(self._cycles.count)]

    def inputs(self, scores: Array) -> dict[str, Array]:
        """`scores` is (key, shaft)."""
        count = len(self.plan.inputs)
        values = list(from_independent_scores(self.plan.task.sampler, scores[:count]))
        if self._cycles:
            values += list(from_normal_score(self._cycles.amplitude, scores[count:]))
        return dict(zip(self.keys, values, strict=True))

    def solve(self, scores: Array, first: int = 0) -> Solution:
        """The inputs and the results.

        `first` numbers the shafts, and so picks their random cycles unless those are unrolled.
        """
        with np.errstate(all="ignore"):
            values = self.inputs(scores)
        if self._cycles:
            mean = evaluate(
                self._cycles.mean, lambda column: values[column.key] if isinstance(column, Input) else column
            )
            for k in range(2 * self._cycles.count):
                values[f"half cycle {k}"] = mean + (-1) ** k * values[f"load.amplitude[{k // 2}]"]
        columns, count = [values[column.key] for column in self.problem.inputs], scores.shape[1]
        self.evaluations += count
        return values | self.backend.solve(self.problem, columns, count, seed=self.study.seed, first=first)
