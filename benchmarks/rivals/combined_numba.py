"""Threaded Numba for a force with a twist, and for bending."""

import numpy as np
from numba import njit, prange

from benchmarks.rivals.jobs import FORCE, MOMENTS, POISSON, TWISTS
from benchmarks.rivals.with_numba import FAST, ROOT3
from benchmarks.workloads import TANGENT
from gputorsion.model.values import Array


@njit(**FAST)
def _ratchet(radii: Array, areas: Array, g: float, strength: float, scale: float, moves: int) -> float:
    """Backward Euler in σ/√3 and τ, with Newton's method on the axial strain. The release is elastic."""
    e, h, force = 2 * (1 + POISSON) * g / 3, g * TANGENT / (g - TANGENT), scale * FORCE / ROOT3
    state, tried = np.zeros((4, len(radii))), np.zeros((4, len(radii)))
    state[0], kappa, plastic = force / areas.sum(), 0.0, 0.0
    for twist in scale * TWISTS:
        turn, stretch = (twist - kappa) / moves, 0.0
        for _ in range(moves):
            for _ in range(30):
                carried = slope = 0.0
                for j in range(len(radii)):
                    s, t = state[0, j] + e * stretch, state[1, j] + g * radii[j] * turn
                    x, y = s - state[2, j], t - state[3, j]
                    flow = 0.0
                    for _ in range(2):  # enough, as the two moduli are close
                        p, q = 1 / (strength + (e + h) * flow), 1 / (strength + (g + h) * flow)
                        square = x * x * p * p + y * y * q * q
                        stiffness = x * x * p**3 * (e + h) + y * y * q**3 * (g + h)
                        flow = max(flow + square * (np.sqrt(square) - 1) / stiffness, 0.0)
                    p, q = 1 / (strength + (e + h) * flow), 1 / (strength + (g + h) * flow)
                    tried[0, j], tried[1, j] = s - e * x * p * flow, t - g * y * q * flow
                    tried[2, j], tried[3, j] = state[2, j] + h * x * p * flow, state[3, j] + h * y * q * flow
                    softer = e * p * (flow + x * x * p**3 * strength / stiffness) if flow > 0 else 0.0
                    carried += areas[j] * tried[0, j]
                    slope += areas[j] * e * (1 - softer)
                if abs(force - carried) < 1e-6 * force:
                    break
                stretch += (force - carried) / slope
            state, tried, plastic = tried, state, plastic + stretch
        kappa = twist
    return plastic / ROOT3


@njit(parallel=True, **FAST)
def _ratchets(shafts: tuple[Array, ...], positions: Array, shares: Array, moves: int) -> Array:
    """Richardson's extrapolation from two sizes of move makes it of second order."""
    bore, radius, modulus, strength, scale = shafts
    left = np.empty(len(bore))
    for i in prange(len(bore)):
        radii = bore[i] + (radius[i] - bore[i]) * positions
        given = radii, 2 * np.pi * (radius[i] - bore[i]) * shares * radii, modulus[i], strength[i], scale[i]
        left[i] = 2 * _ratchet(*given, 2 * moves) - _ratchet(*given, moves)
    return left


def force_and_twist(x: dict[str, Array], moves: int = 100, rings: int = 32) -> Array:
    points, weights = np.polynomial.legendre.leggauss(rings)
    return _ratchets(tuple(x.values()), (points + 1) / 2, weights / 2, moves)


@njit(**FAST)
def _disc(front: float, radius: float) -> tuple[float, float]:
    if front >= radius:
        return np.pi / 4 * radius**4, 0.0
    sine = front / radius
    cosine = np.sqrt(1 - sine**2)
    return (np.arcsin(sine) - sine * cosine * (1 - 2 * sine**2)) * radius**4 / 2, 4 / 3 * (radius * cosine) ** 3


@njit(parallel=True, **FAST)
def _bend(shafts: tuple[Array, ...], reaches: Array, weights: Array) -> Array:
    """The closed form on each of Masing's branches."""
    bore, radius, modulus, strength, scale = shafts
    left = np.zeros(len(bore))
    for i in prange(len(bore)):
        e, second = 2 * (1 + POISSON) * modulus[i], np.pi / 4 * (radius[i] ** 4 - bore[i] ** 4)
        tangent, slip = 1 / (1 / e + (1 / TANGENT - 1 / modulus[i]) / 3), ROOT3 * strength[i] / e
        for reach, weight in zip(reaches, weights):  # noqa: B905 (Numba takes no `strict`)
            curvature = scale[i] * reach / (e * second)
            for _ in range(50 if curvature * radius[i] > slip else 0):
                whole, hole = _disc(slip / curvature, radius[i]), _disc(slip / curvature, bore[i])
                slope = tangent * second + (e - tangent) * (whole[0] - hole[0])
                change = (scale[i] * reach - (e - tangent) * slip * (whole[1] - hole[1])) / slope - curvature
                curvature += change
                if change < 1e-7 * curvature:
                    break
            left[i] += weight * curvature
    return left


def bending(x: dict[str, Array]) -> Array:
    rises = np.diff([0, *MOMENTS, 0])
    stretch = np.where(np.arange(len(rises)), 2, 1)
    return _bend(tuple(x.values()), abs(rises) / stretch, np.sign(rises) * stretch)
