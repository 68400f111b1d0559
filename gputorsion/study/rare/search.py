"""Looks for failing shafts in the space of normal scores, and for the most likely one of each region."""

import math
from collections.abc import Callable

import numpy as np

from gputorsion.model.values import Array

CHAINS, _CHAIN_LENGTH, _LEVELS = 200, 10, 30
FARTHEST = 24.0  # standard deviations; beyond it the squared weights underflow

Margin = Callable[[Array], Array]
"""For (score, shaft) points: positive where the event happens, and rising towards it elsewhere."""


def subset_failures(margin: Margin, points: Array, margins: Array, rng: np.random.Generator) -> Array:
    """Climbs through ever rarer levels of the margin with Markov chains; returns the failing points of the last."""
    step = 0.6
    for _ in range(_LEVELS):
        best = np.argsort(-margins)[:CHAINS]
        level, point, value = margins[best[-1]], points[:, best], margins[best]
        if level > 0 or np.ptp(margins) == 0:
            break
        visited = []
        for _ in range(_CHAIN_LENGTH):
            proposal = math.sqrt(1 - step**2) * point + step * rng.standard_normal(point.shape)
            proposed = margin(proposal)
            taken = proposed >= level
            point, value = np.where(taken, proposal, point), np.where(taken, proposed, value)
            step = min(step * math.exp(taken.mean() - 0.44), 1.0)
            visited.append((point, value))
        points, margins = np.hstack([p for p, _ in visited]), np.hstack([v for _, v in visited])
    return points[:, margins > 0]


def _distance(margin: Margin, directions: Array, limit: Array) -> tuple[Array, Array]:
    """Distances just short of, and just past, the first failure along each ray; infinite if none is by `limit`."""
    radii = np.linspace(0, 1, 9)[1:, None] * limit
    fails = margin((directions[:, None] * radii).reshape(len(directions), -1)).reshape(radii.shape) > 0
    far = np.take_along_axis(radii, fails.argmax(axis=0)[None], axis=0)[0]
    near = far - limit / 8
    for _ in range(14):
        middle = (near + far) / 2
        inside = margin(directions * middle) > 0
        near, far = np.where(inside, near, middle), np.where(inside, middle, far)
    return near, np.where(fails.any(axis=0), far, np.inf)


def axis_failures(margin: Margin, size: int) -> Array:
    """Failures from one input alone. Each step may have a region of its own, too many to find by chance."""
    axes = np.hstack([np.eye(size), -np.eye(size)])
    far = _distance(margin, axes, np.full(2 * size, FARTHEST))[1]
    return np.asarray(axes[:, far < np.inf] * far[far < np.inf])


def distinct(points: Array, apart: float, most: int) -> Array:
    """The points nearest the origin that are not near one another."""
    points = points[:, np.argsort(np.linalg.norm(points, axis=0))]
    kept: list[Array] = []
    while points.shape[1] and len(kept) < most:
        kept.append(points[:, 0])
        points = points[:, np.linalg.norm(points - points[:, :1], axis=0) > apart]
    return np.array(kept).T


def find_design_points(margin: Margin, starts: Array) -> Array:
    """Turns a ray from each failing start towards the margin's gradient for as long as its failure comes nearer."""
    size = np.linalg.norm(starts, axis=0)
    directions, boldness = starts / size, np.ones(len(size))
    near, far = _distance(margin, directions, size * (1 + 1e-9))
    far = np.minimum(far, size)
    for _ in range(16):
        base = directions * np.maximum(near - 0.03, 0)
        nudged = base[:, None] + 0.02 * np.eye(len(base), len(base) + 1)[..., None]
        values = margin(nudged.reshape(len(base), -1)).reshape(len(base) + 1, -1)
        gradient = values[:-1] - values[-1]
        turned = (1 - boldness) * directions + boldness * gradient / (np.linalg.norm(gradient, axis=0) + 1e-300)
        turned /= np.linalg.norm(turned, axis=0) + 1e-300
        new_near, new_far = _distance(margin, turned, far)
        nearer = new_far < far - 1e-4
        directions, boldness = np.where(nearer, turned, directions), np.where(nearer, boldness, boldness / 2)
        near, far = np.where(nearer, new_near, near), np.where(nearer, new_far, far)
        if boldness.max() < 0.1:
            break
    return distinct(directions * far, 0.5, len(size))
