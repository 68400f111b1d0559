"""Moments, histograms and counts of events in NumPy. See kernels/reduce.cu."""

import numpy as np

from gputorsion.backends.base import BLOCK, BUCKET_BITS, SIDE, Reduction, Solution, Task, smallest_bucket
from gputorsion.backends.sampler import REPLICATES
from gputorsion.model.results import Status
from gputorsion.model.values import Array


def _moments(values: Array) -> Array:
    blocks = np.append(values, np.full(-len(values) % BLOCK, np.nan)).reshape(-1, BLOCK)
    known = blocks == blocks
    count = known.sum(axis=1)
    least, most = np.fmin.reduce(blocks, axis=1, initial=1e100), np.fmax.reduce(blocks, axis=1, initial=-1e100)
    pivot = np.where(least == most, least, np.where(known, blocks, 0).sum(axis=1) / np.maximum(count, 1))
    d = np.where(known, blocks - pivot[:, None], 0)
    d2 = d * d
    return np.stack([count, pivot, least, most, *(power.sum(axis=1) for power in (d, d2, d2 * d, d2 * d2))], axis=1)


def _histogram(values: Array, smallest: float) -> Array:
    size = np.fmin(np.fmax(abs(values), smallest), smallest * float.fromhex("0x1.fffffp63"))
    bucket = (size.view(np.int64) - np.float64(smallest).view(np.int64)) >> (52 - BUCKET_BITS)
    return np.bincount(bucket + np.signbit(values) * SIDE, minlength=2 * SIDE)


def reduce_chunk(task: Task, solution: Solution) -> Reduction:
    results = np.asarray(solution.results, float)
    status, yielded, large_strain = solution.flags
    events = [status == failure for failure in (Status.COLLAPSED, Status.INVALID, Status.NOT_CONVERGED)]
    events += [yielded, large_strain]
    for threshold, side, quantity, absolute in task.limits.tolist():
        events.append(side * ((abs(results[quantity]) if absolute else results[quantity]) - threshold) > 0)
    counts = np.concatenate(
        [_histogram(row, smallest_bucket(name)) for name, row in zip(task.depth.quantities, results, strict=True)]
        + [np.bincount(np.flatnonzero(event) % REPLICATES, minlength=REPLICATES) for event in events]
    )
    indices = np.flatnonzero(counts)
    return Reduction(np.stack([_moments(row) for row in results], axis=1), indices, counts[indices])
