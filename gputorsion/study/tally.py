"""Running statistics of a study, in constant memory.

Blocks of shafts are added strictly in order and counts are integers, so a tally is the same to the last bit however the
study was cut into chunks, shared among workers or resumed.
"""

from collections.abc import Mapping, Sequence
from math import comb

import numpy as np

from gputorsion.backends.base import BUCKET_BITS, EVENTS, SIDE, Reduction, smallest_bucket
from gputorsion.backends.sampler import REPLICATES
from gputorsion.model.values import Array


class Tally:
    def __init__(self, quantities: Sequence[str], limits: int) -> None:
        self.quantities, self.shafts = list(quantities), 0
        self.pivots = np.full(len(quantities), np.nan)
        self.sums = np.zeros((len(quantities), 5))  # of the powers 0 to 4 of the distance from the pivot
        self.extremes = np.tile([np.inf, -np.inf], (len(quantities), 1))
        self.counts = np.zeros(2 * SIDE * len(quantities) + REPLICATES * (len(EVENTS) + limits), np.int64)

    def add(self, shafts: int, reduction: Reduction) -> None:
        count, pivot, least, most, *powers = np.moveaxis(reduction.moments, -1, 0)
        if (unset := np.isnan(self.pivots) & count.any(axis=0)).any():
            self.pivots[unset] = np.take_along_axis(pivot, (count > 0).argmax(axis=0)[None], axis=0)[0, unset]
        shift, own = np.where(count > 0, pivot - self.pivots, 0), [count, *powers]
        shifts = [np.ones_like(shift), shift, shift * shift, shift * shift * shift, np.square(shift * shift)]
        moved = np.stack([sum(comb(n, k) * own[k] * shifts[n - k] for k in range(n + 1)) for n in range(5)], axis=-1)
        self.sums = np.add.accumulate(np.concatenate([self.sums[None], moved]))[-1]
        self.extremes[:, 0] = np.minimum(self.extremes[:, 0], np.where(count > 0, least, np.inf).min(axis=0))
        self.extremes[:, 1] = np.maximum(self.extremes[:, 1], np.where(count > 0, most, -np.inf).max(axis=0))
        self.counts[reduction.indices] += reduction.counts
        self.shafts += shafts

    def arrays(self, padded_for: int = 0) -> dict[str, Array]:
        """A copy of the state; if asked, padded to the most that a study of so many shafts can need."""
        counts = self.counts.copy()
        counts[: 2 * SIDE * len(self.quantities) : SIDE] = 0  # the back ends leave different junk in the zero buckets
        indices = np.flatnonzero(counts)
        most = len(counts) - len(self.quantities) * max(0, 2 * SIDE - padded_for)
        pairs = np.zeros((most if padded_for else len(indices), 2), np.int64)
        pairs[: len(indices), 0], pairs[: len(indices), 1] = indices, counts[indices]
        moments = np.column_stack([self.pivots, self.sums, self.extremes])
        return {"shafts": np.array(self.shafts, np.int64), "moments": moments, "counts": pairs}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.shafts, moments = int(arrays["shafts"]), np.array(arrays["moments"])
        self.pivots, self.sums, self.extremes = moments[:, 0], moments[:, 1:6], moments[:, 6:]
        np.add.at(self.counts, *arrays["counts"].T)

    @property
    def events(self) -> Array:
        """Counts by (event, replicate): those of EVENTS, then the shafts that broke each limit without failing."""
        return self.counts[2 * SIDE * len(self.quantities) :].reshape(-1, REPLICATES)

    def sketch(self, quantity: str) -> "Sketch":
        k = self.quantities.index(quantity)
        sides = self.counts[2 * SIDE * k : 2 * SIDE * (k + 1)].reshape(2, SIDE)
        return Sketch(sides, smallest_bucket(quantity), self.pivots[k], self.sums[k], self.extremes[k])


class Sketch:
    """What is known of one quantity over the shafts that have a value: moments, and buckets under 0.1 % wide."""

    def __init__(self, sides: Array, smallest: float, pivot: float, sums: Array, extremes: Array) -> None:
        self.count = int(sums[0])
        self._pivot, self._sums = pivot, sums
        self.least, self.most = map(float, extremes) if self.count else (np.nan, np.nan)

        def edge(bucket: Array) -> Array:
            return np.asarray((np.float64(smallest).view(np.int64) + (bucket << (52 - BUCKET_BITS))).view(np.float64))

        positive, negative = np.flatnonzero(sides[0, 1:]) + 1, np.flatnonzero(sides[1, 1:])[::-1] + 1
        counts = np.concatenate([sides[1, negative], [self.count - sides[:, 1:].sum()], sides[0, positive]])
        lows = np.concatenate([-edge(negative + 1), [0], edge(positive)])[counts > 0]
        highs = np.concatenate([-edge(negative), [0], edge(positive + 1)])[counts > 0]
        self._counts = counts[counts > 0]
        self._lows, self._highs = np.clip(lows, self.least, self.most), np.clip(highs, self.least, self.most)
        # A spike at an extreme, such as the core radius of all shafts that stayed elastic, lies on that extreme.
        if len(self._counts) > 1 and self._counts[-1] > 10 * self._counts[-2]:
            self._lows[-1] = self._highs[-1]
        if len(self._counts) > 1 and self._counts[0] > 10 * self._counts[1]:
            self._highs[0] = self._lows[0]
        self._below = np.cumsum(self._counts) - self._counts

    def moments(self) -> dict[str, float]:
        if not self.count:
            return dict.fromkeys(("mean", "std", "skewness", "kurtosis"), np.nan)
        _, m1, m2, m3, m4 = self._sums / self.count
        variance = max(m2 - m1**2, 0.0)
        third, fourth = m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        return {
            "mean": float(self._pivot + m1),
            "std": float(np.sqrt(variance * self.count / max(self.count - 1, 1))),
            "skewness": float(third / variance**1.5) if variance > 1e-150 else np.nan,
            "kurtosis": float(fourth / variance**2) if variance > 1e-150 else np.nan,
        }

    def _ranked(self, rank: Array) -> Array:
        k = np.searchsorted(self._below, rank, side="right") - 1
        inside = self._lows[k] + (self._highs[k] - self._lows[k]) * (rank - self._below[k] + 0.5) / self._counts[k]
        return np.where(rank == 0, self.least, np.where(rank == self.count - 1, self.most, inside))

    def quantiles(self, levels: Sequence[float] | Array) -> Array:
        """Interpolated between order statistics, as numpy.quantile does."""
        if not self.count:
            return np.full(len(levels), np.nan)
        rank = np.multiply(levels, self.count - 1)
        lower, upper = self._ranked(np.floor(rank)), self._ranked(np.ceil(rank))
        return np.asarray(lower + (upper - lower) * (rank % 1))

    def count_up_to(self, values: Array) -> Array:
        """How many shafts lie at or below each value."""
        k = np.maximum(np.searchsorted(self._lows, values, side="right") - 1, 0)
        width = self._highs[k] - self._lows[k]
        share = np.where(values >= self._highs[k], 1, (values - self._lows[k]) / np.where(width > 0, width, 1))
        return np.asarray(self._below[k] + self._counts[k] * np.clip(share, 0, 1))

    def histogram(self, bins: int) -> tuple[Array, Array]:
        """Counts and edges, from the least value to the greatest."""
        edges = np.linspace(self.least, self.most, bins + 1)
        counts = np.diff(np.rint(self.count_up_to(edges[1:])), prepend=0) if self.count else np.zeros(bins)
        return counts.astype(np.int64), edges
