"""The distributions and parameters that users write.

Their numbers take the dimension of the input that they stand for.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from gputorsion.errors import InputError, forbid, one_of, quoted
from gputorsion.model import distributions
from gputorsion.model.distributions import Distribution
from gputorsion.model.units import Dimension
from gputorsion.model.values import Array, Given, Input, Source, Term, Value, one_number, scaled, to_value

OWN = None  # in KEYS: of the input's own dimension
_MOMENTS = {"mean": OWN, "std": OWN, "cov": Dimension.NUMBER}


class Scatter(Source):
    """The base of the distributions. Each place that one is used in draws on its own."""

    NAME: ClassVar[str]

    def _numbers(self, dimension: Dimension) -> dict[str, float]:
        return {name: one_number(name, given, self.KEYS[name] or dimension) for name, given in self.arguments.items()}

    @abstractmethod
    def lowered(self, dimension: Dimension) -> Distribution:
        """As the back ends draw it."""

    def value(self, key: str, dimension: Dimension) -> Term:
        try:
            return Term(column=Input(key, dimension, self.lowered(dimension), self))
        except InputError as error:
            raise InputError(f"{key}.{error.key}", error.problem) from None


def _moments(numbers: dict[str, float]) -> tuple[float, float]:
    mean, spread = numbers["mean"], "std" if "std" in numbers else "cov"
    if numbers[spread] < 0 or (spread == "cov" and mean == 0):
        raise InputError(spread, "must not be negative" if numbers[spread] < 0 else "needs a mean; give std")
    return mean, numbers["std"] if spread == "std" else numbers["cov"] * abs(mean)


def _require(**arguments: Given) -> None:
    for name, given in arguments.items():
        one_of(**{name: given})


class _ByMoments(Scatter):
    KEYS = _MOMENTS

    def __init__(self, *, mean: Given = None, std: Given = None, cov: Given = None) -> None:
        _require(mean=mean)
        one_of(std=std, cov=cov)

    def lowered(self, dimension: Dimension) -> Distribution:
        numbers = self._numbers(dimension)
        lowered: Distribution = getattr(distributions, self.NAME)(*_moments(numbers))
        return lowered


class Normal(_ByMoments):
    """`cov`, the standard deviation over the mean, may stand for `std`."""

    NAME = "normal"


class Lognormal(_ByMoments):
    """`mean` and `std` are those of the quantity itself, not of its logarithm."""

    NAME = "lognormal"


class Gumbel(_ByMoments):
    """Of largest values."""

    NAME = "gumbel"


class Uniform(Scatter):
    NAME = "uniform"
    KEYS = dict.fromkeys(("low", "high"), OWN)

    def __init__(self, *, low: Given = None, high: Given = None) -> None:
        _require(low=low, high=high)

    def lowered(self, dimension: Dimension) -> Distribution:
        return distributions.uniform(**self._numbers(dimension))


class Triangular(Scatter):
    NAME = "triangular"
    KEYS = dict.fromkeys(("low", "mode", "high"), OWN)

    def __init__(self, *, low: Given = None, mode: Given = None, high: Given = None) -> None:
        _require(low=low, mode=mode, high=high)

    def lowered(self, dimension: Dimension) -> Distribution:
        return distributions.triangular(**self._numbers(dimension))


class TruncatedNormal(Scatter):
    """`mean` and `std` are those before the cut."""

    NAME = "truncated-normal"
    KEYS = _MOMENTS | Uniform.KEYS

    def __init__(
        self, *, mean: Given = None, std: Given = None, cov: Given = None, low: Given = None, high: Given = None
    ) -> None:
        if low is None and high is None:
            raise InputError("low", "is missing; add low, high or both")
        _require(mean=mean)
        one_of(std=std, cov=cov)

    def lowered(self, dimension: Dimension) -> Distribution:
        numbers = self._numbers(dimension)
        bounds = numbers.get("low", -math.inf), numbers.get("high", math.inf)
        return distributions.truncated_normal(*_moments(numbers), *bounds)


class Weibull(Scatter):
    """By its moments, or by `shape` and `scale`."""

    NAME = "weibull"
    KEYS = _MOMENTS | {"shape": Dimension.NUMBER, "scale": OWN}

    def __init__(
        self, *, mean: Given = None, std: Given = None, cov: Given = None, shape: Given = None, scale: Given = None
    ) -> None:
        if one_of(mean=mean, scale=scale) == "scale":
            forbid("cannot stand beside shape and scale", std=std, cov=cov)
            _require(shape=shape)
        else:
            forbid("goes with scale, not with mean", shape=shape)
            one_of(std=std, cov=cov)

    def lowered(self, dimension: Dimension) -> Distribution:
        numbers = self._numbers(dimension)
        if "scale" in numbers:
            return distributions.weibull(**numbers)
        return distributions.weibull_from_moments(*_moments(numbers))


class Empirical(Scatter):
    """Each of the values is equally likely."""

    NAME = "empirical"
    KEYS = dict.fromkeys(["values"], OWN)

    def __init__(self, values: Sequence[Given] | Array) -> None:
        _require(values=values)

    def lowered(self, dimension: Dimension) -> Distribution:
        values = to_value("values", self.arguments["values"], dimension)
        if not isinstance(values, np.ndarray) or values.ndim != 1 or not np.isfinite(values).all():
            raise InputError("values", "give a list of finite numbers")
        lowered: Distribution = getattr(distributions, self.NAME)(np.asarray(values, float))
        return lowered


class Quantiles(Empirical):
    """Any continuous distribution, by its values at evenly spaced normal scores."""

    NAME = "quantiles"


DISTRIBUTIONS: dict[str, type[Scatter]] = {
    kind.NAME: kind
    for kind in (Normal, Lognormal, Uniform, TruncatedNormal, Weibull, Gumbel, Triangular, Empirical, Quantiles)
}


class Parameter(Source):
    """A named number, fixed or drawn once for each shaft, that several inputs share.

    `0.6 * parameter` is a share of it.
    """

    def __init__(self, name: str, value: Given, times: float = 1.0) -> None:
        if not isinstance(name, str) or not name or not name.isprintable() or "/" in name:
            raise InputError("parameters", f"the name {quoted(name)} is empty or holds a slash or a control character")
        self.name, self.given, self.times = name, value, one_number("times", times, Dimension.NUMBER)

    def __mul__(self, factor: float) -> Self:
        return type(self)(self.name, self.given, self.times * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        return self * (1 / divisor)

    def __neg__(self) -> Self:
        return self * -1

    def value(self, key: str, dimension: Dimension) -> Value:
        return scaled(to_value(f"parameters.{self.name}", self.given, dimension), self.times)
