"""What every back end does, and the arrays that it hands back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gputorsion.backends.host import VECTOR_BYTES, aligned, unset_bytes
from gputorsion.backends.problem import Depth, Problem
from gputorsion.backends.sampler import REPLICATES, Sampler
from gputorsion.model.distributions import Distribution
from gputorsion.model.results import FLAGS, QUANTITIES
from gputorsion.model.units import Dimension
from gputorsion.model.values import Array

# These mirror kernels/reduce.cu.
BLOCK = 1024
BUCKET_BITS = 10
SIDE = 64 << BUCKET_BITS
MOMENTS = ("count", "pivot", "least", "most", "sum_1", "sum_2", "sum_3", "sum_4")
EVENTS = ("collapsed", "invalid", "not_converged", "yielded", "large_strain")
LIMIT = [("threshold", "f8"), ("side", "f8"), ("quantity", "i4"), ("absolute", "i4")]


def smallest_bucket(quantity: str) -> float:
    """Where a quantity's 64 octaves of histogram begin. Smaller magnitudes count as zero."""
    return 2.0 ** {Dimension.STRESS: -20, Dimension.TORQUE: -28, Dimension.ENERGY: -28}.get(QUANTITIES[quantity], -44)


@dataclass
class Solution:
    """Matrices of (row, shaft). `ratios` holds how near each shaft came to yield and to collapse, 1 being there."""

    results: Array
    flags: Array
    failed_step: Array
    ratios: Array
    fields: Array

    @staticmethod
    def layout(problem: Problem, depth: Depth, ratios: bool = False) -> dict[str, tuple[int, np.dtype[np.generic]]]:
        return {
            "results": (len(depth.quantities), problem.dtype),
            "flags": (len(FLAGS), np.dtype(np.uint8)),
            "failed_step": (1, np.dtype(np.int32)),
            "ratios": (2 * ratios, problem.dtype),
            "fields": (int(problem.field_rows[-1]) if depth >= Depth.FIELDS else 0, problem.dtype),
        }

    @classmethod
    def empty(cls, problem: Problem, depth: Depth, count: int, ratios: bool = False) -> Self:
        layout, matrices = cls.layout(problem, depth, ratios), {}
        sizes = [rows * count * dtype.itemsize for rows, dtype in layout.values()]
        block = unset_bytes(sum(sizes) + VECTOR_BYTES * len(sizes))
        for (name, (rows, dtype)), size in zip(layout.items(), sizes, strict=True):
            block = aligned(block)
            matrices[name], block = block[:size].view(dtype).reshape(rows, count), block[size:]
        return cls(**matrices)

    def part(self, begin: int, end: int) -> "Solution":
        return Solution(**{name: matrix[:, begin:end] for name, matrix in vars(self).items()})

    def named(self) -> dict[str, Array]:
        """The arrays of /results."""
        rows = dict(zip(FLAGS, self.flags, strict=True)) | {"failed_step": self.failed_step[0]}
        return rows | dict(zip(QUANTITIES, self.results, strict=False))

    def named_fields(self, problem: Problem) -> dict[str, Array]:
        """The arrays of /detail, shaft first."""
        count = self.fields.shape[1]
        return {
            name: self.fields[row : row + math.prod(shape)].T.reshape(count, *shape)
            for (name, shape), row in zip(problem.field_shapes.items(), problem.field_rows, strict=False)
        }


class Reduction(NamedTuple):
    """A run of shafts boiled down: (block, quantity, moment) sums, and the counts that are not zero, by index.

    The counts are each quantity's histogram, positive side then negative, and then each event for each replicate.
    """

    moments: Array
    indices: Array
    counts: Array


@dataclass(frozen=True, eq=False)
class Task:
    """Everything that a worker needs to turn shaft numbers into results."""

    problem: Problem
    sampler: Sampler
    depth: Depth
    limits: Array
    per_shaft: bool

    @property
    def count_size(self) -> int:
        return 2 * SIDE * len(self.depth.quantities) + REPLICATES * (len(EVENTS) + len(self.limits))

    def columns(self, drawn: Sequence[Array] | Array, first: int, count: int) -> list[Array]:
        """The problem's columns for a run of shafts, given the sampler's rows."""
        keys = self.sampler.keys
        return [
            drawn[keys.index(column.key)]
            if isinstance(column.source, Distribution)
            else column.source[first : first + count]
            for column in self.problem.inputs
        ]


class Chunk(NamedTuple):
    """`drawn` and `solution` are there if the task keeps each shaft."""

    first: int
    size: int
    reduction: Reduction
    drawn: Array | None = None
    solution: Solution | None = None


class Backend(ABC):
    name: str
    device: str
    tools: str  # what compiles or runs the kernels
    queues = 1  # how many calls can usefully run at once
    speed = 1.0  # of one queue, roughly, against one CPU core; it only sizes pieces of work
    chunk_bytes = 16 << 20  # the memory that one chunk's arrays may take
    largest_chunk = 1 << 24  # in shafts; it shrinks when memory runs out

    @abstractmethod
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
        """Solves shafts whose columns are on the host. `seed` and `first` pick their random cycles, if any."""

    @abstractmethod
    def draw(self, sampler: Sampler, first: int, count: int, dtype: np.dtype[np.generic]) -> Array:
        """The (input, shaft) matrix of a run of a study's shafts."""

    @abstractmethod
    def chunk(self, task: Task, first: int, count: int) -> AbstractContextManager[Chunk]:
        """Draws, solves and reduces shafts from a multiple of BLOCK on. The arrays are lent until the context ends."""
