"""Distributions of random inputs, in the form that kernels/study/marginal.cuh reads."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gputorsion.errors import InputError


class Family(IntEnum):
    NORMAL = 0
    LOGNORMAL = 1
    UNIFORM = 2
    TRUNCATED_NORMAL = 3
    WEIBULL = 4
    GUMBEL = 5
    TRIANGULAR = 6
    EMPIRICAL = 7
    QUANTILES = 8


FARTHEST_SCORE = 8.5  # beyond any that a 53-bit uniform number has


@dataclass(frozen=True, eq=False)
class Distribution:
    family: Family
    centre: float  # a typical value, for checks of the input and for nominal figures
    location: float = 0.0
    scale: float = 1.0
    shape: tuple[float, ...] = ()
    samples: NDArray[Any] | None = None


def normal(mean: float, std: float) -> Distribution:
    return Distribution(Family.NORMAL, mean, mean, std)


def lognormal(mean: float, std: float) -> Distribution:
    """A negative mean gives the mirror image, as for a torque in the other direction."""
    if mean == 0:
        raise InputError("mean", "a lognormal quantity cannot have a mean of zero")
    variance = math.log1p(min(abs(std / mean), 1e100) ** 2)
    # The kernels multiply by the median; a negative spread keeps the quantile function of a mirrored one rising.
    return Distribution(
        Family.LOGNORMAL, mean, mean * math.exp(-variance / 2), math.copysign(math.sqrt(variance), mean)
    )


def _width(low: float, high: float) -> float:
    if not low < high:
        raise InputError("high", "must be greater than low")
    return high - low


def uniform(low: float, high: float) -> Distribution:
    return Distribution(Family.UNIFORM, (low + high) / 2, low, _width(low, high))


def truncated_normal(mean: float, std: float, low: float, high: float) -> Distribution:
    """`mean` and `std` are those of the normal distribution before it is cut."""
    _width(low, high)
    if std <= 0:
        raise InputError("std", "must be greater than zero")

    def beyond(x: float, side: int) -> float:
        return math.erfc(side * (x - mean) / std / math.sqrt(2)) / 2

    kept = beyond(low, 1) - beyond(high, 1) if low > mean else beyond(high, -1) - beyond(low, -1)
    if kept < 1e-12:
        raise InputError("low", "low and high keep less than 1e-12 of the distribution; move them towards the mean")
    # A bound is often the edge of what is possible, such as zero, so the typical value keeps off it.
    margin = min(std, high - low) / 2
    centre = min(max(mean, low + margin), high - margin)
    return Distribution(Family.TRUNCATED_NORMAL, centre, mean, std, (beyond(low, -1), beyond(high, 1), kept, low, high))


def weibull(shape: float, scale: float) -> Distribution:
    if shape < 0.1:
        raise InputError("shape", "must be at least 0.1")
    if scale <= 0:
        raise InputError("scale", "must be greater than zero")
    return Distribution(Family.WEIBULL, scale * math.gamma(1 + 1 / shape), 0.0, scale, (1 / shape,))


def weibull_from_moments(mean: float, std: float) -> Distribution:
    from scipy.optimize import brentq

    if mean <= 0 or not 1e-5 <= std / mean <= 100:
        raise InputError("mean", "a Weibull quantity needs a positive mean and a cov from 1e-5 to 100")
    spread = math.log1p((std / mean) ** 2)
    power = brentq(lambda p: math.lgamma(1 + 2 * p) - 2 * math.lgamma(1 + p) - spread, 1e-6, 10, xtol=1e-15)
    return weibull(1 / power, mean / math.gamma(1 + power))


def gumbel(mean: float, std: float) -> Distribution:
    """Of largest values."""
    scale = std * math.sqrt(6) / math.pi
    return Distribution(Family.GUMBEL, mean, mean - np.euler_gamma * scale, scale)


def triangular(low: float, mode: float, high: float) -> Distribution:
    width = _width(low, high)
    if not low <= mode <= high:
        raise InputError("mode", "must lie from low to high")
    return Distribution(Family.TRIANGULAR, (low + mode + high) / 3, low, width, ((mode - low) / width,))


def empirical(samples: NDArray[Any]) -> Distribution:
    """Each sample is drawn with equal probability."""
    if len(samples) < 2:
        raise InputError("values", "give at least two samples")
    return Distribution(Family.EMPIRICAL, float(np.median(samples)), samples=np.sort(samples))


def quantiles(values: NDArray[Any]) -> Distribution:
    """`values` are those at evenly spaced normal scores from -FARTHEST_SCORE to FARTHEST_SCORE."""
    if len(values) < 4 or (np.diff(values) < 0).any():
        raise InputError("values", "give at least four quantiles, none smaller than the one before")
    return Distribution(Family.QUANTILES, float(np.median(values)), samples=values)
