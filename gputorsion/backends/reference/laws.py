"""The material laws in NumPy, on arrays of any shape whose last axis is the shaft. See kernels/laws/law.cuh."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gputorsion.backends.problem import LawKind
from gputorsion.model.values import Array

UNBOUNDED, TINY = 1e100, 1e-100


def positive(x: Array) -> Array:
    return (x > 0) & (x < UNBOUNDED)


def direction(x: Array) -> Array:
    return np.where(x < 0, -1.0, 1.0)


def plastic_modulus(inner: Array, outer: Array) -> Array:
    return np.asarray(2 * np.pi / 3 * (outer - inner) * (outer * (outer + inner) + inner * inner))


def polar_moment(inner: Array, outer: Array) -> Array:
    return np.asarray(np.pi / 2 * (outer - inner) * (outer + inner) * (outer * outer + inner * inner))


class Law:
    modulus: Array
    yield_strain: Array
    ultimate: Array
    valid: Array
    has_elastic_range = True


class CurveLaw(Law, ABC):
    """Obeys Masing's rule. Strain and κ are never negative here."""

    @abstractmethod
    def stress(self, strain: Array) -> tuple[Array, Array]:
        """τ and dτ/dγ."""

    @abstractmethod
    def energy(self, strain: Array) -> Array: ...

    @abstractmethod
    def torque(self, inner: Array, outer: Array, kappa: Array) -> tuple[Array, Array]:
        """T and dT/dκ of a layer."""


class Sliders(CurveLaw):
    """A piecewise-linear law: a plain spring beside springs that slip, each given as (modulus, slip strain)."""

    def __init__(self, spring: Array, sliders: list[tuple[Array, Array]], valid: Array) -> None:
        self.spring, self.sliders, self.valid = spring, sliders, valid
        self.modulus = spring + sum(modulus for modulus, _ in sliders)
        self.yield_strain = sliders[0][1] if sliders else np.array(UNBOUNDED)
        self.ultimate = np.where(spring > 0, UNBOUNDED, sum(modulus * slip for modulus, slip in sliders))

    def stress(self, strain: Array) -> tuple[Array, Array]:
        stress, slope = self.spring * strain, self.spring
        for modulus, slip in self.sliders:
            stress, slope = stress + modulus * np.minimum(strain, slip), slope + modulus * (strain < slip)
        return stress, slope

    def energy(self, strain: Array) -> Array:
        energy: Array = self.spring * strain**2 / 2
        for modulus, slip in self.sliders:
            held = np.minimum(strain, slip)
            energy = energy + modulus * held * (strain - held / 2)
        return energy

    def torque(self, inner: Array, outer: Array, kappa: Array) -> tuple[Array, Array]:
        slope, slipping = self.spring * polar_moment(inner, outer), 0.0
        for modulus, slip in self.sliders:
            front = np.clip(slip / np.maximum(kappa, TINY), inner, outer)
            slope = slope + modulus * polar_moment(inner, front)
            slipping = slipping + modulus * slip * plastic_modulus(front, outer)
        return slope * kappa + slipping, slope


class RambergOsgood(CurveLaw):
    has_elastic_range = False

    def __init__(self, modulus: Array, strength: Array, n: Array, offset: Array) -> None:
        self.modulus, self.strength, self.n = modulus, strength, n
        self.valid = positive(modulus) & positive(strength) & positive(n) & (n < 1) & positive(offset)
        self.yield_strain, self.ultimate = offset + strength * offset**n / modulus, np.array(UNBOUNDED)

    def stress(self, strain: Array) -> tuple[Array, Array]:
        strain = np.maximum(strain, TINY)
        stress = np.minimum(self.modulus * strain, self.strength * strain**self.n)
        unsolved = np.broadcast_to(self.valid, stress.shape)
        for _ in range(60):
            elastic, plastic = stress / self.modulus, (stress / self.strength) ** (1 / self.n)
            change = np.where(unsolved, (elastic + plastic - strain) / (elastic + plastic / self.n), 0)
            stress, unsolved = stress - stress * change, change**2 > 2e-16 * self.n
            if not unsolved.any():
                break
        elastic = stress / self.modulus
        return stress, stress / (elastic + np.maximum(strain - elastic, 0) / self.n)

    def energy(self, strain: Array) -> Array:
        stress = self.stress(strain)[0]
        elastic = stress / self.modulus
        return np.asarray(stress * (elastic / 2 + (strain - elastic) / (1 + self.n)))

    def _bar(self, radius: Array, kappa: Array) -> tuple[Array, Array]:
        strain, m = np.maximum(radius * kappa, TINY), 1 / self.n
        stress = self.stress(strain)[0]
        e = stress / self.modulus / strain
        p, rim = 1 - e, 2 * np.pi * radius**3 * stress
        share = e * e * (e / 4 + 3 * p / (3 + m)) + p * p * (3 * e / (2 + 2 * m) + p / (1 + 3 * m))
        return rim * (1 - share) / 3, rim * share * radius / strain

    def torque(self, inner: Array, outer: Array, kappa: Array) -> tuple[Array, Array]:
        whole, bore = self._bar(outer, kappa), self._bar(inner, kappa)
        return whole[0] - bore[0], whole[1] - bore[1]


class Point(NamedTuple):
    """The state of a flow law at some radii. `work` is the plastic work per volume so far."""

    stress: Array
    centre: Array
    range: Array
    work: Array
    terms: tuple[Array, ...] = ()


class FlowLaw(Law, ABC):
    yield_stress: Array
    term_count = 0

    def virgin(self, shape: tuple[int, ...]) -> Point:
        zero = np.zeros(shape)
        return Point(zero, zero, zero + self.yield_stress, zero, (zero,) * self.term_count)

    def reserve(self, point: Point, way: Any) -> Array:
        """The stress that can be added in a direction before it flows."""
        return np.asarray(point.range - way * (point.stress - point.centre))

    @abstractmethod
    def advance(self, point: Point, way: Array, step: Array) -> tuple[Point, Array]:
        """The state and dτ/dγ after the strain grows by step ≥ 0 in the direction way = ±1."""


class Bilinear(FlowLaw):
    def __init__(self, modulus: Array, stress: Array, tangent: Array, isotropic: Array) -> None:
        self.modulus, self.yield_stress, self.tangent, self.isotropic = modulus, stress, tangent, isotropic
        self.valid = positive(modulus) & positive(stress) & (tangent >= 0) & (tangent < modulus)
        self.valid = self.valid & (isotropic >= 0) & (isotropic <= 1)
        self.yield_strain, self.ultimate = stress / modulus, np.where(tangent > 0, UNBOUNDED, stress)

    def advance(self, point: Point, way: Array, step: Array) -> tuple[Point, Array]:
        trial = self.modulus * step
        excess = np.maximum(trial - self.reserve(point, way), 0) * (step > 0)
        gain = self.tangent / self.modulus * excess
        stress = point.stress + way * (trial - excess + gain)
        work = point.work + (way * stress - gain / 2) * (excess - gain) / self.modulus
        moved = Point(
            stress, point.centre + way * (1 - self.isotropic) * gain, point.range + self.isotropic * gain, work
        )
        return moved, np.where(excess > 0, self.tangent, self.modulus)


class Chaboche(FlowLaw):
    def __init__(self, values: Iterator[Array], back_stresses: int, voce_terms: int) -> None:
        self.modulus, self.yield_stress = next(values), next(values)
        self.back_stresses, self.term_count = back_stresses, back_stresses + voce_terms
        self.valid = positive(self.modulus) & positive(self.yield_stress)
        self.saturations, self.rates = [], []
        weakest, softest = self.yield_stress, self.modulus
        for k in range(self.term_count):
            size, rate = next(values), next(values)
            self.valid = self.valid & (abs(size) < UNBOUNDED) & (rate >= 0) & (rate < UNBOUNDED)
            self.valid = self.valid & ((size >= 0) | (k >= back_stresses))
            self.rates.append(np.maximum(rate, 1e-12))  # a rate of zero is linear hardening
            self.saturations.append(size / self.rates[-1] if k < back_stresses else size)
            weakest, softest = weakest + np.minimum(size, 0), softest + np.minimum(size, 0) * rate
        self.valid = self.valid & (weakest > 0) & (softest > 0)
        self.yield_strain = self.yield_stress / self.modulus
        self.ultimate = self.yield_stress + sum(np.maximum(size, 0) for size in self.saturations)

    def advance(self, point: Point, way: Array, step: Array) -> tuple[Point, Array]:
        trial = self.modulus * step
        excess = np.maximum(trial - self.reserve(point, way), 0) * (step > 0)
        signs = [way if k < self.back_stresses else 1.0 for k in range(self.term_count)]
        rooms = [full - sign * now for full, sign, now in zip(self.saturations, signs, point.terms, strict=True)]
        flow, unsolved = excess / self.modulus, (excess > 0) & self.valid
        for _ in range(50):
            gains = [-room * np.expm1(-rate * flow) for room, rate in zip(rooms, self.rates, strict=True)]
            hardening = sum(rate * (room - gain) for rate, room, gain in zip(self.rates, rooms, gains, strict=True))
            miss = excess - self.modulus * flow - sum(gains)
            unsolved &= abs(miss) > 1e-12 * (self.yield_stress + excess)
            if not unsolved.any():
                break
            flow = np.where(unsolved, np.maximum(flow + miss / (self.modulus + hardening), 0), flow)
        strength = self.yield_stress + way * point.centre + (point.range - self.yield_stress)
        for room, rate, gain in zip(rooms, self.rates, gains, strict=True):
            x = rate * flow  # the mean gain over the step, by a series where the closed form cancels
            strength = strength + np.where(x > 1e-3, room - gain / np.maximum(x, TINY), room * x * (0.5 - x / 6))
        moved = Point(
            point.stress + way * (trial - self.modulus * flow),
            point.centre + way * sum(gains[: self.back_stresses]),
            point.range + sum(gains[self.back_stresses :]),
            point.work + strength * flow,
            tuple(now + sign * gain for now, sign, gain in zip(point.terms, signs, gains, strict=True)),
        )
        return moved, np.where(excess > 0, self.modulus * hardening / (self.modulus + hardening), self.modulus)


def _tabulated(values: Iterator[Array], corners: int) -> Sliders:
    next(values)
    strains, slopes, valid = [], [], np.array(True)
    last_strain = last_stress = np.array(0.0)
    for _ in range(corners):
        strain, stress = next(values), next(values)
        slope = (stress - last_stress) / (strain - last_strain)
        valid = valid & positive(strain - last_strain) & positive(stress) & (slope >= 0)
        strains.append(strain)
        slopes.append(slope)
        last_strain, last_stress = strain, stress
    drops = [before - after for before, after in zip(slopes, [*slopes[1:], 0.0], strict=True)]
    for drop in drops:
        valid = valid & (drop >= -1e-9 * slopes[0])
    return Sliders(np.array(0.0), list(zip(drops, strains, strict=True)), valid)


def read_law(kind: LawKind, values: Iterator[Array]) -> CurveLaw | FlowLaw:
    if kind.name == "Tabulated":
        return _tabulated(values, kind.corners)
    if kind.name == "Chaboche":
        return Chaboche(values, *kind.sizes)
    if kind.name in ("RambergOsgood", "Bilinear"):
        return (Bilinear if kind.ring_cells else RambergOsgood)(*(next(values) for _ in range(4)))
    modulus = next(values)
    if kind.name == "Elastic":
        return Sliders(modulus, [], positive(modulus))
    stress = next(values)
    tangent = next(values) if kind.name == "KinematicBilinear" else np.array(0.0)
    valid = positive(modulus) & positive(stress) & (tangent >= 0) & (tangent < modulus)
    return Sliders(tangent, [(modulus - tangent, stress / modulus)], valid)
