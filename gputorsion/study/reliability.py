"""Small probabilities, by importance sampling in the space of independent standard normal scores.

Subset simulation, widened sampling and rays look for failing shafts, and a descent from each finds the most likely
failing shaft of its region. Those searches only shape the sampling density: the estimate comes from fresh, independent
shafts, so it is unbiased and its interval is the ordinary one.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from gputorsion.backends.base import Backend
from gputorsion.backends.solution import Solution
from gputorsion.errors import InputError
from gputorsion.model.results import Status
from gputorsion.model.study import Limit
from gputorsion.model.values import Array, whole_number
from gputorsion.study.doubts import doubts_of_limit, doubts_of_materials
from gputorsion.study.plan import Plan
from gputorsion.study.scores import ScoreModel
from gputorsion.study.summary import binomial_interval

MOST_CYCLES = 100
_PILOT, _COMMON = 50_000, 5_000  # plain shafts, and the events among them that make importance sampling needless
_CHAINS, _CHAIN_LENGTH, _LEVELS = 200, 10, 30
_FARTHEST = 24.0  # standard deviations; beyond it the squared weights underflow
_STARTS = 32
_BATCH, _AIM = 25_000, 0.02  # sampling stops when the interval's half-width is this share of the estimate
_USABLE = 0.1  # and an estimate counts as reached when it is this share
_Z95 = 1.959963984540054
_VARIES_WHILE_ELASTIC = ("peak_twist", "peak_torque", "reyield_torque_forward", "reyield_torque_reverse")

Margin = Callable[[Array], Array]
"""For (score, shaft) points: positive where the event happens, and rising towards it elsewhere."""


class _OutOfEvaluationsError(Exception):
    pass


def _margin(event: str | Limit, found: Solution, size: float) -> Array:
    yield_ratio, collapse_ratio = found["yield_ratio"], found["collapse_ratio"]
    failed = np.isin(found["status"], (Status.COLLAPSED, Status.NOT_CONVERGED))
    if isinstance(event, Limit):
        guide = event.excess(found[event.quantity]) / size
        happens = failed | (guide > 0)
        if event.quantity not in _VARIES_WHILE_ELASTIC:  # flat until yield, so head for that first
            guide = guide - np.maximum(1 - yield_ratio, 0) * ~happens
    elif event == "yield":
        guide, happens = yield_ratio - 1, failed | (found["yielded"] > 0)
    else:
        guide, happens = np.where(collapse_ratio > 1e-9, collapse_ratio - 1, -1), failed
    guide = np.where(found["status"] == Status.INVALID, np.nan, guide)
    return np.where(happens, np.fmax(guide, 1e-300), np.minimum(np.nan_to_num(guide, nan=-1e30), -1e-300))


def _subset_failures(margin: Margin, points: Array, margins: Array, rng: np.random.Generator) -> Array:
    """Climbs through ever rarer levels of the margin with Markov chains; returns the failing points of the last."""
    step = 0.6
    for _ in range(_LEVELS):
        best = np.argsort(-margins)[:_CHAINS]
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


def _axis_failures(margin: Margin, size: int) -> Array:
    """Failures from one input alone. Each step may have a region of its own, too many to find by chance."""
    axes = np.hstack([np.eye(size), -np.eye(size)])
    far = _distance(margin, axes, np.full(2 * size, _FARTHEST))[1]
    return np.asarray(axes[:, far < np.inf] * far[far < np.inf])


def _distinct(points: Array, apart: float, most: int) -> Array:
    """The points nearest the origin that are not near one another."""
    points = points[:, np.argsort(np.linalg.norm(points, axis=0))]
    kept: list[Array] = []
    while points.shape[1] and len(kept) < most:
        kept.append(points[:, 0])
        points = points[:, np.linalg.norm(points - points[:, :1], axis=0) > apart]
    return np.array(kept).T


def _design_points(margin: Margin, starts: Array) -> Array:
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
    return _distinct(directions * far, 0.5, len(size))


class _Mixture(NamedTuple):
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


def _mixture(design_points: Array, failures: Array, rng: np.random.Generator) -> _Mixture:
    """Mostly the design points; wider copies and the failures seen cover a boundary that curves towards the origin."""
    share = 0.9 * softmax(log_ndtr(-np.linalg.norm(design_points, axis=0))) + 0.1 / design_points.shape[1]
    seen = failures[:, rng.choice(failures.shape[1], 64)]
    wide = 1 + min(0.6, 1.5 / math.sqrt(len(seen)))
    spreads = np.concatenate([np.ones(len(share)), np.full(len(share), wide), np.ones(64)])
    weights = np.concatenate([0.55 * share, 0.2 * share, np.full(64, 0.25 / 64)])
    return _Mixture(np.hstack([design_points, design_points, seen]), spreads, weights / weights.sum())


def _importance_sample(
    margin: Margin, mixture: _Mixture, allowance: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The probability, and the half-width of its 95 % interval."""
    total = squares = 0.0
    count = 0
    while count < allowance:
        points = mixture.sample(min(_BATCH, allowance - count), rng)
        ratios = mixture.likelihood_ratio(points[:, margin(points) > 0])
        total, squares, count = total + ratios.sum(), squares + np.square(ratios).sum(), count + points.shape[1]
        reach = _Z95 * math.sqrt(max(squares - total**2 / count, 0)) / count
        if count >= 2 * _BATCH and reach < _AIM * total / count:
            break
    return total / count, reach


class _Analysis:
    def __init__(self, model: ScoreModel, evaluations: int) -> None:
        self.model, self.rng, self.cap = model, np.random.default_rng(model.study.seed), evaluations
        self.points = self.rng.standard_normal((len(model.keys), min(_PILOT, evaluations // 10) if model.keys else 1))
        self.pilot = model.solve(self.points)
        self.valid = int((self.pilot["status"] != Status.INVALID).sum())
        self.collapses = np.empty((len(model.keys), 0))
        self.warnings, self.unresolved = doubts_of_materials(model.study.shaft), list[str]()
        if not self.valid:
            raise InputError("scenario", "every shaft drew impossible inputs; check the distributions")
        if self.valid < self.points.shape[1]:
            share = 1 - self.valid / self.points.shape[1]
            self.warnings.append(f"A share of {share:.2g} of shafts draw impossible inputs and are left out.")

    def estimate(self, name: str, event: str | Limit) -> tuple[tuple[float, float, float], Array | None]:
        """(estimate, low, high), and the scores of the most likely failing shaft if one is known."""
        size = (abs(event.threshold) or 1.0) if isinstance(event, Limit) else 1.0

        def margin(points: Array) -> Array:
            if self.model.evaluations + points.shape[1] > self.cap:
                raise _OutOfEvaluationsError
            return _margin(event, self.model.solve(points), size)

        if isinstance(event, Limit) and len(known := self.pilot[event.quantity][self.pilot["status"] == Status.OK]):
            self.warnings += doubts_of_limit(event, known.min(), known.max())
        margins = _margin(event, self.pilot, size)
        events, origin = int((margins > 0).sum()), np.zeros((len(self.points), 1))
        if not len(self.points):
            return (float(events),) * 3, origin[:, 0] if events else None
        plain = events / self.valid, *binomial_interval(events, self.valid)
        try:
            if margin(origin)[0] > 0:  # then there is no nearest failure to aim at
                return self._plain_sample(name, event, size, events), origin[:, 0]
            failures = self._failures(margin, margins, events)
            wide = self.rng.standard_normal((len(origin), 9000)) * np.repeat([2.0, 3.0, 4.5], 3000)
            others = np.hstack(
                [wide[:, margin(wide) > 0], self.collapses[:, : None if isinstance(event, Limit) else 0]]
            )
            if not failures.size and not others.size:
                self._unresolved(name, "no failing shaft was found; the upper bound is that of plain sampling")
                return plain, None
            starts = np.hstack([_distinct(found, 2.0, _STARTS) for found in (failures, others) if found.size])
            design_points = _design_points(margin, np.hstack([starts, _axis_failures(margin, len(origin))]))
            if event == "collapse":
                self.collapses = design_points
            if events >= _COMMON:
                return plain, design_points[:, 0]
            if np.linalg.norm(design_points[:, 0]) > _FARTHEST:
                self._unresolved(name, f"the nearest failure lies over {_FARTHEST:g} standard deviations away")
                return plain, design_points[:, 0]
            mixture = _mixture(design_points, failures if failures.size else design_points, self.rng)
            estimate, reach = _importance_sample(margin, mixture, max(self.cap - self.model.evaluations, 100), self.rng)
        except _OutOfEvaluationsError:
            return self._judged(name, plain), None
        scale = self.points.shape[1] / self.valid
        found = (estimate * scale, max(estimate - reach, 0) * scale, min((estimate + reach) * scale, 1))
        return self._judged(name, found if estimate else plain), design_points[:, 0]

    def _unresolved(self, name: str, reason: str) -> None:
        self.unresolved.append(name)
        self.warnings.append(f"{name}: {reason}.")

    def _judged(self, name: str, found: tuple[float, float, float]) -> tuple[float, float, float]:
        """An estimate with a wide interval is marked, and one without a single event is withheld."""
        estimate, low, high = found
        if high - low < 2 * _USABLE * estimate:
            return found
        self._unresolved(name, "the estimate did not reach ±10 %, and may be far off; allow more evaluations")
        return estimate or math.nan, low, high

    def _plain_sample(self, name: str, event: str | Limit, size: float, events: int) -> tuple[float, float, float]:
        """The pilot, and as many more shafts as it needs and may have."""
        valid = self.valid
        while events < _COMMON and self.model.evaluations + _BATCH <= self.cap:
            found = self.model.solve(self.rng.standard_normal((len(self.points), _BATCH)))
            events += int((_margin(event, found, size) > 0).sum())
            valid += int((found["status"] != Status.INVALID).sum())
        return self._judged(name, (events / valid, *binomial_interval(events, valid)))

    def _failures(self, margin: Margin, margins: Array, events: int) -> Array:
        if events >= _CHAINS:
            return self.points[:, margins > 0]
        return _subset_failures(margin, self.points, margins, self.rng)


def estimate_probabilities(plan: Plan, backend: Backend, evaluations: int) -> dict[str, Any]:
    study = plan.study
    evaluations = whole_number("evaluations", evaluations, 10_000, 10**12)
    if (cycles := study.history.cycles) and cycles.count > MOST_CYCLES:
        raise InputError(
            "load.cycles",
            f"reliability takes at most {MOST_CYCLES} random cycles; use `run`, or give the largest as one random step",
        )
    model = ScoreModel(plan, backend, unroll=True)
    analysis = _Analysis(model, evaluations)
    events: dict[str, str | Limit] = {"yield": "yield", "collapse": "collapse"} | {x.name: x for x in study.limits}
    probabilities, most_likely = {}, {}
    for done, (name, event) in enumerate(events.items()):
        analysis.cap = model.evaluations + (evaluations - model.evaluations) // (len(events) - done)
        found, point = analysis.estimate(name, event)
        probabilities[name] = dict(zip(("estimate", "low", "high"), map(float, found), strict=True))
        if point is not None:
            inputs = {key: float(values[0]) for key, values in model.inputs(point[:, None]).items()}
            most_likely[name] = {"distance": float(np.linalg.norm(point)), "inputs": inputs}
    return {
        "probabilities": probabilities,
        "evaluations": model.evaluations,
        "most_likely": most_likely,
        "unresolved": analysis.unresolved,
        "warnings": analysis.warnings,
    }
