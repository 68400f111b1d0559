"""Material laws. A number impossible for every shaft raises; one bad entry of an array gives that shaft a status."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gputorsion.errors import InputError
from gputorsion.model.units import Dimension
from gputorsion.model.values import Given, Value, positive_value, to_value, typical, value_between

MOST_TERMS = 16
MOST_CORNERS = 1000
ROOT3 = math.sqrt(3)


class Law:
    """The base of the material laws."""

    @property
    def obeys_masing(self) -> bool:
        return True


@dataclass(init=False, eq=False)
class Elastic(Law):
    """Never yields."""

    shear_modulus: Value

    def __init__(self, *, shear_modulus: Given) -> None:
        self.shear_modulus = positive_value("shear_modulus", shear_modulus, Dimension.STRESS)


@dataclass(init=False, eq=False)
class PerfectlyPlastic(Law):
    """Flows at a constant stress."""

    shear_modulus: Value
    shear_yield: Value

    def __init__(self, *, shear_modulus: Given, shear_yield: Given) -> None:
        self.shear_modulus = positive_value("shear_modulus", shear_modulus, Dimension.STRESS)
        self.shear_yield = _yield_stress("shear_yield", shear_yield, self.shear_modulus)


@dataclass(init=False, eq=False)
class Bilinear(Law):
    """`tangent_modulus` is the slope of τ–γ after yield; `isotropic_fraction` runs from 0, kinematic, to 1."""

    shear_modulus: Value
    shear_yield: Value
    tangent_modulus: Value
    isotropic_fraction: Value

    def __init__(
        self, *, shear_modulus: Given, shear_yield: Given, tangent_modulus: Given, isotropic_fraction: Given = 0.0
    ) -> None:
        self.shear_modulus = positive_value("shear_modulus", shear_modulus, Dimension.STRESS)
        self.shear_yield = _yield_stress("shear_yield", shear_yield, self.shear_modulus)
        self.tangent_modulus = value_between("tangent_modulus", tangent_modulus, Dimension.STRESS, 0)
        self.isotropic_fraction = value_between("isotropic_fraction", isotropic_fraction, Dimension.NUMBER, 0, 1)
        if typical(self.tangent_modulus) >= typical(self.shear_modulus):
            raise InputError("tangent_modulus", "must be less than the shear modulus")

    @property
    def obeys_masing(self) -> bool:
        return isinstance(self.isotropic_fraction, float) and self.isotropic_fraction == 0


@dataclass(init=False, eq=False)
class Chaboche(Law):
    """Back stresses (C, gamma) and Voce terms (Q, b) from a tensile test, converted to shear by von Mises."""

    shear_modulus: Value
    yield_strength: Value
    backstresses: list[tuple[Value, Value]]
    voce: list[tuple[Value, Value]]

    def __init__(
        self,
        *,
        shear_modulus: Given,
        yield_strength: Given,
        backstresses: Sequence[tuple[Given, Given]] = (),
        voce: Sequence[tuple[Given, Given]] = (),
    ) -> None:
        self.shear_modulus = positive_value("shear_modulus", shear_modulus, Dimension.STRESS)
        self.yield_strength = _yield_stress("yield_strength", yield_strength, self.shear_modulus)
        self.backstresses = _terms("backstresses", backstresses, "C", "gamma", least_size=0)
        self.voce = _terms("voce", voce, "Q", "b", least_size=-math.inf)
        softening = [(typical(q), typical(b)) for q, b in self.voce if typical(q) < 0]
        if typical(self.yield_strength) + sum(q for q, _ in softening) <= 0:
            raise InputError("voce", "the negative Q add up to the whole yield strength; make them smaller")
        if 3 * typical(self.shear_modulus) + sum(q * b for q, b in softening) <= 0:
            raise InputError("voce", "the softening -Q*b is steeper than the elastic slope 3G; reduce Q or b")

    @property
    def obeys_masing(self) -> bool:
        return False


@dataclass(init=False, eq=False)
class Tabulated(Law):
    """A τ–γ diagram from the yield point on: straight from the origin to the first point, flat after the last."""

    strain: list[Value]
    stress: list[Value]

    def __init__(self, *, strain: Sequence[Given], stress: Sequence[Given]) -> None:
        if not (hasattr(strain, "__len__") and hasattr(stress, "__len__")) or len(strain) != len(stress):
            raise InputError("stress", "give a list with one stress for each strain")
        if not 1 <= len(strain) <= MOST_CORNERS:
            raise InputError("strain", f"give from 1 to {MOST_CORNERS} points; `gputorsion fit` thins a longer record")
        self.strain = [to_value(f"strain[{k}]", x, Dimension.NUMBER) for k, x in enumerate(strain)]
        self.stress = [to_value(f"stress[{k}]", x, Dimension.STRESS) for k, x in enumerate(stress)]
        skipped = 0
        while len(self.strain) > 1 and self._starts_before_yield():
            skipped, self.strain, self.stress = skipped + 1, self.strain[1:], self.stress[1:]
        runs = np.diff([0.0, *map(typical, self.strain)])
        rises = np.diff([0.0, *map(typical, self.stress)])
        for k, (run, rise) in enumerate(zip(runs, rises, strict=True)):
            point = f"point {k + 1 + skipped}"
            if run <= 0:
                raise InputError("strain", f"{point} does not lie beyond the one before; strains must rise from zero")
            if rise < 0 or (k == 0 and rise == 0):
                raise InputError("stress", f"it falls at {point}; Masing's rule takes no softening, so end before it")
            if k and rise / run > rises[k - 1] / runs[k - 1] + 1e-9 * rises[0] / runs[0]:
                raise InputError(
                    "stress",
                    f"the curve steepens on its way to {point}; Masing's rule needs slopes that never rise, "
                    "so lower that point or drop the one before",
                )

    def _starts_before_yield(self) -> bool:
        """Whether the first point is the origin, or lies on the straight line from there to the second."""
        x0, x1, y0, y1 = (x if isinstance(x, float) else math.nan for x in (*self.strain[:2], *self.stress[:2]))
        return x0 == y0 == 0 or (0 < x0 < x1 and math.isclose(y0 * x1, y1 * x0, rel_tol=1e-6))


@dataclass(init=False, eq=False)
class RambergOsgood(Law):
    """γ = τ/G + (τ/K)^(1/n). A point counts as yielded once its plastic shear strain has passed `offset`."""

    shear_modulus: Value
    K: Value
    n: Value
    offset: Value

    def __init__(self, *, shear_modulus: Given, K: Given, n: Given, offset: Given = 0.002) -> None:
        self.shear_modulus = positive_value("shear_modulus", shear_modulus, Dimension.STRESS)
        self.K = positive_value("K", K, Dimension.STRESS)
        self.n = positive_value("n", n, Dimension.NUMBER)
        self.offset = positive_value("offset", offset, Dimension.NUMBER)
        if typical(self.n) >= 1:
            raise InputError("n", "must be less than 1, as in γ = τ/G + (τ/K)^(1/n); invert an exponent above 1")


def _yield_stress(key: str, given: Given, modulus: Value) -> Value:
    value = positive_value(key, given, Dimension.STRESS)
    if typical(value) >= 2 * typical(modulus):
        raise InputError(key, "is far above the shear modulus; check the units of both")
    return value


def _terms(
    key: str, pairs: Sequence[tuple[Given, Given]], size: str, rate: str, least_size: float
) -> list[tuple[Value, Value]]:
    if len(pairs) > MOST_TERMS or any(not hasattr(pair, "__len__") or len(pair) != 2 for pair in pairs):
        raise InputError(key, f"give a list of at most {MOST_TERMS} pairs ({size}, {rate})")
    return [
        (
            value_between(f"{key}[{k}].{size}", pair[0], Dimension.STRESS, least_size),
            value_between(f"{key}[{k}].{rate}", pair[1], Dimension.NUMBER, 0),
        )
        for k, pair in enumerate(pairs)
    ]
