"""A run of shafts being solved: their inputs, how each has fared, and where the answers go. See kernels/job.cuh."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gputorsion.backends.base import Solution
from gputorsion.backends.problem import Depth, Problem
from gputorsion.backends.reference.laws import UNBOUNDED
from gputorsion.backends.reference.sampling import quantile, uniform
from gputorsion.backends.sampler import AMPLITUDE_KEY, stream_of
from gputorsion.model.history import Kind
from gputorsion.model.results import SMALL_STRAIN_LIMIT, Status
from gputorsion.model.values import Array


class Job:
    def __init__(
        self, problem: Problem, columns: Sequence[Array], depth: Depth, solution: Solution, seed: int, first: int
    ) -> None:
        self.problem, self.depth, self.solution, self.seed = problem, depth, solution, seed
        self.columns = [np.asarray(column, float) for column in columns]
        self.count = solution.results.shape[1]
        self.numbers = np.arange(first, first + self.count, dtype=np.uint64)
        self.status, self.failed_step = np.zeros(self.count, np.uint8), np.full(self.count, -1)
        self.scale, self.mean = (self._read(slot) for slot in problem.slots[:2].tolist())
        self._amplitude = -1, np.array(0.0)

    def _read(self, slot: tuple[Any, ...]) -> Array:
        factor, offset, largest, column, divisor = slot[:5]
        value = np.array(factor) if column < 0 else factor * self.columns[column]
        if divisor >= 0:
            below = offset + self.columns[divisor]
            return np.where((below > 0) & (below <= largest), value / below, np.nan)
        return value

    def values(self, first_slot: int) -> Iterator[Array]:
        return (self._read(slot.tolist()) for slot in self.problem.slots[first_slot:])

    def step(self, steps: Array, index: int) -> tuple[Kind, Array, int]:
        """The kind, value and number of a listed step or of half a random cycle; past the end, the release."""
        cycles, half_cycle = self.problem.history.cycles, index - len(steps)
        if half_cycle < 0:
            *slot, kind, number = steps[index].tolist()
            value = self._read(tuple(slot))
            return Kind(kind), value if kind == Kind.CORE_RADIUS else self.scale * value, number
        if not cycles or half_cycle == 2 * cycles.count:
            return Kind.TORQUE, np.array(0.0), index
        if self._amplitude[0] != half_cycle // 2:
            drawn = uniform(self.numbers, half_cycle // 2, stream_of(AMPLITUDE_KEY), self.seed)
            self._amplitude = half_cycle // 2, quantile(cycles.amplitude, drawn)
        return (
            Kind(cycles.kind % Kind.FACTOR),
            self.scale * (self.mean + (-1) ** half_cycle * self._amplitude[1]),
            index,
        )

    def _per_shaft(self, values: Array) -> Array:
        return np.broadcast_to(values, np.broadcast_shapes(values.shape, (1, self.count)))

    @property
    def alive(self) -> Array:
        return np.asarray(self.status == int(Status.OK))

    def fail(self, status: Array, step: Array | int) -> None:
        worst = self._per_shaft(status).max(axis=0)
        fails = self.alive & (worst != Status.OK)
        if fails.any():
            self.status, self.failed_step = np.where(fails, worst, self.status), np.where(fails, step, self.failed_step)

    def require(self, valid: Array) -> None:
        if not valid.all():
            invalid = ~self._per_shaft(valid).all(axis=0)
            self.status[invalid], self.failed_step[invalid] = Status.INVALID, -1

    def require_bounded(self, value: Array) -> None:
        self.require(np.asarray(abs(value) < UNBOUNDED))

    def put(self, found: dict[str, Array], step: int = 0) -> None:
        """Stores results, and fields as (row, shaft), with NaN for shafts that have failed."""
        quantities, fields, failed = self.depth.quantities, list(self.problem.field_shapes), np.flatnonzero(self.status)
        for name, values in found.items():
            rows = self._per_shaft(np.asarray(values))
            if name in quantities:
                target = self.solution.results[quantities.index(name), None]
            elif self.depth >= Depth.FIELDS:
                target = self.solution.fields[self.problem.field_rows[fields.index(name)] + step * len(rows) :]
            else:
                continue
            target[: len(rows)] = rows
            target[: len(rows), failed] = np.nan

    def verdict(self, yield_ratio: Array, collapse_ratio: Array, peak_strain: Array) -> None:
        solution, alive = self.solution, self.alive
        solution.flags[0], solution.failed_step[0] = self.status, self.failed_step
        solution.flags[1] = (alive & (yield_ratio > 1)) | (self.status == Status.COLLAPSED)
        solution.flags[2] = alive & (peak_strain > SMALL_STRAIN_LIMIT)
        if len(solution.ratios):
            solution.ratios[0], solution.ratios[1] = np.where(alive, yield_ratio, np.nan), collapse_ratio
