"""The `numpy` back end: the kernels' mechanics in plain NumPy, and the reference that they are tested against.

It always computes in float64, and rounds its answers if float32 is asked for.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from gputorsion.backends.base import Backend, Chunk, Solution, Task
from gputorsion.backends.problem import Depth, Problem
from gputorsion.backends.reference import sampling
from gputorsion.backends.reference.job import Job
from gputorsion.backends.reference.line import Line
from gputorsion.backends.reference.reduction import reduce_chunk
from gputorsion.backends.reference.shaft import follow_history, scan_history
from gputorsion.backends.sampler import Sampler
from gputorsion.backends.source import scratch_cells
from gputorsion.model.values import Array

_ELEMENTS = 1 << 14  # in a temporary array, so that it stays in cache
_CELLS = 1 << 23  # in the state of a piece


class NumpyBackend(Backend):
    name = "numpy"
    device = "one thread"
    tools = f"NumPy {np.__version__}"
    speed = 0.05

    def solve(
        self,
        problem: Problem,
        columns: Sequence[Array],
        count: int,
        depth: Depth = Depth.RESULTS,
        *,
        ratios: bool = False,
        seed: int = 0,
        first: int = 0,
    ) -> Solution:
        solution = Solution.empty(problem, depth, count, ratios)
        width = int(problem.segments["nodes"].max()) * max(problem.ring_count, 16 if depth else 1)
        step = max(1, min(_ELEMENTS // width, _CELLS // (1 + scratch_cells(problem, depth, 1))))
        for begin in range(0, count, step):
            piece = [column[begin : begin + step] for column in columns]
            with np.errstate(all="ignore"):  # shafts that have failed go on computing nonsense, which is then dropped
                job = Job(problem, piece, depth, solution.part(begin, begin + step), seed, first + begin)
                if problem.is_line:
                    Line(job).follow_history()
                else:
                    (scan_history if problem.can_scan(depth) else follow_history)(job)
        return solution

    def draw(self, sampler: Sampler, first: int, count: int, dtype: np.dtype[np.generic]) -> Array:
        values = np.empty((len(sampler.keys), count), dtype)
        for begin in range(0, count, _ELEMENTS):
            values[:, begin : begin + _ELEMENTS] = sampling.draw(sampler, first + begin, min(_ELEMENTS, count - begin))
        return values

    @contextmanager
    def chunk(self, task: Task, first: int, count: int) -> Iterator[Chunk]:
        drawn = self.draw(task.sampler, first, count, task.problem.dtype)
        columns = task.columns(drawn, first, count)
        solution = self.solve(task.problem, columns, count, task.depth, seed=task.sampler.seed, first=first)
        kept = (drawn, solution) if task.per_shaft else (None, None)
        yield Chunk(first, count, reduce_chunk(task, solution), *kept)
