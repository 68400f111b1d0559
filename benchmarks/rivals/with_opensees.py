"""OpenSeesPy, one shaft at a time, in N and mm.

A fibre section in bending has the equations of torsion when each ring becomes two fibres, at r and −r.
"""

from collections.abc import Sequence

import numpy as np
from openseespy import opensees

from benchmarks.workloads import BACKSTRESSES, TANGENT, VOCE, Workload
from gputorsion.model.values import Array

ROOT3, TAG, HELD, LOADED, ROTATION = np.sqrt(3), 1, 1, 2, 3
KRYLOV = ("KrylovNewton", "-increment", "initial", "-iterate", "noTangent")


def _define_material(w: Workload, modulus: float, strength: float) -> None:
    if w.law == "plastic":
        opensees.uniaxialMaterial("ElasticPP", TAG, modulus, strength / modulus)
    elif w.law == "chaboche":
        voce = [VOCE[0][0] / 1e6 / ROOT3, VOCE[0][1] / ROOT3, 0.0, 1.0]
        back = np.divide(BACKSTRESSES, [3e6, ROOT3]).ravel()
        opensees.uniaxialMaterial("UVCuniaxial", TAG, modulus, strength / ROOT3, *voce, len(BACKSTRESSES), *back)
    elif w.isotropic:
        hardening = 1 / (1e6 / TANGENT - 1 / modulus)
        opensees.uniaxialMaterial("Hardening", TAG, modulus, strength, *hardening * np.r_[w.isotropic, 1 - w.isotropic])
    else:
        opensees.uniaxialMaterial("Steel01", TAG, strength, modulus, TANGENT / 1e6 / modulus)


def start_analysis(constraints: str = "Plain", algorithm: Sequence[str] = KRYLOV, step: float = 1.0) -> None:
    opensees.constraints(constraints)
    opensees.numberer("Plain")
    opensees.system("FullGeneral")
    opensees.test("NormUnbalance", 1.0, 5000)
    opensees.algorithm(*algorithm)
    opensees.integrator("LoadControl", step)
    opensees.analysis("Static")


def _one_shaft(w: Workload, i: int, fibres: tuple[Array, ...]) -> float:
    positions, shares, ratios = fibres
    opensees.wipe()
    opensees.model("basic", "-ndm", 2, "-ndf", 3)
    _define_material(w, w.modulus[i] / 1e6, w.strength[i] / 1e6)
    wall = 1e3 * (w.radius[i] - w.bore[i])
    radii = 1e3 * w.bore[i] + wall * positions
    opensees.section("Fiber", TAG)
    for lever, area in zip((radii * ratios).tolist(), (np.pi * radii * wall * shares / ratios).tolist(), strict=True):
        opensees.fiber(lever, 0, area, TAG)
        opensees.fiber(-lever, 0, area, TAG)
    for node in (HELD, LOADED):
        opensees.node(node, 0, 0)
        opensees.fix(node, 1, 1, int(node == HELD))
    opensees.element("zeroLengthSection", TAG, HELD, LOADED, TAG)
    history = (w.history[i] if w.history.ndim == 2 else w.history).tolist()
    opensees.timeSeries("Path", TAG, "-dt", 1.0, "-values", 0.0, *history, 0.0, 0.0)
    opensees.pattern("Plain", TAG, TAG)
    opensees.load(LOADED, 0, 0, 1e3 * w.scale[i])
    start_analysis()
    return np.nan if opensees.analyze(len(history) + 1) else 1e3 * opensees.nodeDisp(LOADED, ROTATION)


def solve(w: Workload) -> Array:
    fibres = w.fibres()
    return np.array([_one_shaft(w, i, fibres) for i in range(len(w))])
