"""OpenSeesPy's fibre sections under a force with a twist, and in bending, one shaft at a time, in N and mm."""

import numpy as np
from openseespy import opensees

from benchmarks.rivals.jobs import FORCE, MOMENTS, POISSON, TWISTS
from benchmarks.rivals.with_opensees import HELD, LOADED, ROOT3, TAG, start_analysis
from benchmarks.workloads import TANGENT
from gputorsion.model.values import Array

_RINGS, _MOVES, _STRIPS = 16, 200, 128


def _each(x: dict[str, Array]) -> list[list[float]]:
    """Bore, radius, Young's modulus, yield strength, plastic modulus and scale."""
    g = x["modulus"]
    stresses = 2 * (1 + POISSON) * g, ROOT3 * x["strength"], 3 * g * TANGENT / (g - TANGENT)
    return np.transpose([1e3 * x["bore"], 1e3 * x["radius"], *np.divide(stresses, 1e6), x["scale"]]).tolist()


def _gauss(low: float, high: float, count: int) -> list[list[float]]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return np.transpose([low + (high - low) * (points + 1) / 2, (high - low) * weights / 2]).tolist()


def _strips(bore: float, radius: float) -> list[list[float]]:
    """A fibre's height and area for each strip, with the strip's first and second moments: exact but at the front."""
    sizes = np.array([[bore], [radius]])
    angles = np.arcsin(np.minimum(np.linspace(0, radius, _STRIPS + 1) / sizes, 1))
    below = -2 / 3 * (sizes * np.cos(angles)) ** 3, sizes**4 * (angles - np.sin(4 * angles) / 4) / 4
    first, second = (np.diff(whole - hole) for hole, whole in below)
    return np.transpose([second / first, first**2 / second]).tolist()


def _join(free: list[int]) -> None:
    for node in (HELD, LOADED):
        opensees.node(node, *[0] * (len(free) // 3 + 1))
        opensees.fix(node, *(int(node == HELD or not is_free) for is_free in free))
    opensees.element("zeroLengthSection", TAG, HELD, LOADED, TAG)


def _ratchet(bore: float, radius: float, modulus: float, strength: float, hardening: float, scale: float) -> float:
    opensees.wipe()
    opensees.model("basic", "-ndm", 3, "-ndf", 6)
    opensees.nDMaterial("J2BeamFiber", TAG, modulus, POISSON, strength, 0.0, hardening)
    opensees.section("NDFiber", TAG)
    for r, width in _gauss(bore, radius, _RINGS):
        for side in (1, -1):
            opensees.fiber(side * r, 0, np.pi * r * width, TAG)
    _join([1, 0, 0, 1, 0, 0])
    for tag, values in enumerate(([1.0] * (len(TWISTS) + 2), [0.0, *TWISTS, 0.0]), 1):
        opensees.timeSeries("Path", tag, "-dt", 1.0, "-values", *values)
        opensees.pattern("Plain", tag, tag)
        opensees.load(LOADED, scale * FORCE, 0, 0, 0, 0, 0) if tag == 1 else opensees.sp(LOADED, 4, scale / 1e3)
    start_analysis("Transformation", ["Newton"], 1 / _MOVES)
    if opensees.analyze(_MOVES * len(TWISTS)):
        return np.nan
    return opensees.nodeDisp(LOADED, 1) - scale * FORCE / (modulus * np.pi * (radius**2 - bore**2))


def _bend(bore: float, radius: float, modulus: float, strength: float, hardening: float, scale: float) -> float:
    opensees.wipe()
    opensees.model("basic", "-ndm", 2, "-ndf", 3)
    opensees.uniaxialMaterial("Hardening", TAG, modulus, strength, 0.0, hardening)
    opensees.section("Fiber", TAG)
    for height, area in _strips(bore, radius):
        for side in (1, -1):
            opensees.fiber(side * height, 0, area, TAG)
    _join([0, 0, 1])
    opensees.timeSeries("Path", TAG, "-dt", 1.0, "-values", 0.0, *MOMENTS, 0.0, 0.0)
    opensees.pattern("Plain", TAG, TAG)
    opensees.load(LOADED, 0, 0, 1e3 * scale)
    start_analysis()
    return np.nan if opensees.analyze(len(MOMENTS) + 1) else 1e3 * opensees.nodeDisp(LOADED, 3)


def force_and_twist(x: dict[str, Array]) -> Array:
    return np.array([_ratchet(*shaft) for shaft in _each(x)])


def bending(x: dict[str, Array]) -> Array:
    return np.array([_bend(*shaft) for shaft in _each(x)])
