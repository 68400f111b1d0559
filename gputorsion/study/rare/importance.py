"""Importance sampling round the failing shafts that a search has found."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from gputorsion.model.values import Array
from gputorsion.study.rare.search import Margin

BATCH = 25_000
Z95 = 1.959963984540054


class Mixture(NamedTuple):
    """Round normal densities about (score, component) centres."""

    centres: Array
    spreads: Array
    weights: Array

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        component = rng.choice(len(self.weights), count, p=self.weights)
        return np.asarray(
            self.centres[:, component] + self.spreads[component] * rng.standard_normal((len(self.centres), count))
        )

    def likelihood_ratio(self, points: Array) -> Array:
        square = np.square(points).sum(axis=0)[:, None]
        distance = square - 2 * points.T @ self.centres + np.square(self.centres).sum(axis=0)
        log_ratio = (square - distance / self.spreads**2) / 2 - len(points) * np.log(self.spreads)
        return np.asarray(1 / (np.exp(np.minimum(log_ratio, 600)) @ self.weights))


def mixture_about(design_points: Array, failures: Array, rng: np.random.Generator) -> Mixture:
    """Mostly the design points; wider copies and the failures seen cover a boundary that curves towards the origin."""
    share = 0.9 * softmax(log_ndtr(-np.linalg.norm(design_points, axis=0))) + 0.1 / design_points.shape[1]
    seen = failures[:, rng.choice(failures.shape[1], 64)]
    wide = 1 + min(0.6, 1.5 / math.sqrt(len(seen)))
    spreads = np.concatenate([np.ones(len(share)), np.full(len(share), wide), np.ones(64)])
    weights = np.concatenate([0.55 * share, 0.2 * share, np.full(64, 0.25 / 64)])
    return Mixture(np.hstack([design_points, design_points, seen]), spreads, weights / weights.sum())


def importance_sample(
    margin: Margin, mixture: Mixture, allowance: int, aim: float, rng: np.random.Generator
) -> tuple[float, float]:
    """The probability, and the half-width of its 95 % interval. It stops when that is a share `aim` of it."""
    total = squares = 0.0
    count = 0
    while count < allowance:
        points = mixture.sample(min(BATCH, allowance - count), rng)
        ratios = mixture.likelihood_ratio(points[:, margin(points) > 0])
        total, squares, count = total + ratios.sum(), squares + np.square(ratios).sum(), count + points.shape[1]
        reach = Z95 * math.sqrt(max(squares - total**2 / count, 0)) / count
        if count >= 2 * BATCH and reach < aim * total / count:
            break
    return total / count, reach
