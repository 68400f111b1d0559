"""Threaded Numba: the closed form where there is one, else Gauss rings and Newton's method."""

import numpy as np
from numba import njit, prange

from benchmarks.workloads import BACKSTRESSES, TANGENT, VOCE, Workload
from gputorsion.model.values import Array

FAST = {"fastmath": True, "error_model": "numpy"}
ROOT3 = np.sqrt(3)
(RATE_1, RATE_2, RATE_3) = (rate / ROOT3 for _, rate in BACKSTRESSES + VOCE)
(FULL_1, FULL_2), FULL_3 = (size / rate / ROOT3 for size, rate in BACKSTRESSES), VOCE[0][0] / ROOT3


@njit(parallel=True, **FAST)
def _overload(radius: Array, modulus: Array, strength: Array, torque: Array) -> Array:
    core, twist, stress = np.empty(len(radius)), np.empty(len(radius)), np.empty(len(radius))
    for i in prange(len(radius)):
        elastic = torque[i] / (np.pi / 2 * radius[i] ** 3)
        if elastic <= strength[i]:
            core[i], twist[i], stress[i] = radius[i], 0, 0
        else:
            share = np.cbrt(4 - 3 * elastic / strength[i])
            core[i], stress[i] = share * radius[i], strength[i] - elastic
            twist[i] = (strength[i] / share - elastic) / (modulus[i] * radius[i])
    return twist, core, stress


@njit(inline="always", **FAST)
def _rings(bore: float, radius: float, fibres: tuple[Array, ...]) -> tuple[Array, Array]:
    """Each ring's strain for a unit κ, and its torque for a unit stress."""
    positions, shares, ratios = fibres
    radii = bore + (radius - bore) * positions
    return radii * ratios, 2 * np.pi * (radius - bore) * shares * radii * radii


@njit(parallel=True, **FAST)
def _kinematic(shafts: tuple[Array, ...], histories: Array, fibres: tuple[Array, ...]) -> Array:
    """The state of a ring is the strain held by its slider."""
    bore, radius, modulus, strength, scale = shafts
    twists = np.empty(len(bore))
    for i in prange(len(bore)):
        lever, weight = _rings(bore[i], radius[i], fibres)
        weight *= modulus[i] - TANGENT
        stiffness, slip = weight * lever, strength[i] / modulus[i]
        spring = stiffness.sum() * TANGENT / (modulus[i] - TANGENT)
        flexibility, history = 1 / (spring + stiffness.sum()), histories[i % len(histories)]
        held, tried, kappa, torque = np.zeros(len(lever)), np.zeros(len(lever)), 0.0, 0.0
        for k in range(len(history) + 1):
            target = scale[i] * history[k] if k < len(history) else 0.0
            change = (target - torque) * flexibility
            for _ in range(50):
                carried, slope = spring * (kappa + change), spring
                for j in range(len(lever)):
                    strain = held[j] + lever[j] * change
                    tried[j] = max(-slip, min(slip, strain))
                    carried += weight[j] * tried[j]
                    slope += stiffness[j] if tried[j] == strain else 0.0
                if abs(target - carried) <= 1e-6 * abs(target - torque):
                    break
                change += (target - carried) / slope
            held, tried, kappa, torque = tried, held, kappa + change, target
        twists[i] = kappa
    return twists


@njit(parallel=True, **FAST)
def _isotropic(shafts: tuple[Array, ...], history: Array, fibres: tuple[Array, ...], fraction: float) -> Array:
    bore, radius, modulus, strength, scale = shafts
    twists = np.empty(len(bore))
    for i in prange(len(bore)):
        lever, weight = _rings(bore[i], radius[i], fibres)
        g, rigidity, kappa, torque = modulus[i], modulus[i] * (lever * weight).sum(), 0.0, 0.0
        relative, reach = np.zeros(len(lever)), np.full(len(lever), strength[i])
        for target in scale[i] * history:
            way, rise = np.sign(target - torque), abs(target - torque)
            step = rise / rigidity
            for _ in range(50):
                lost = softening = 0.0
                for j in range(len(lever)):
                    excess = max(way * relative[j] + g * lever[j] * step - reach[j], 0.0)
                    lost += weight[j] * excess
                    softening += weight[j] * lever[j] if excess > 0 else 0.0
                miss = rise - rigidity * step + (1 - TANGENT / g) * lost
                if abs(miss) <= 1e-6 * rise:
                    break
                step += miss / (rigidity - (g - TANGENT) * softening)
            for j in range(len(lever)):
                trial = way * relative[j] + g * lever[j] * step
                reach[j] += fraction * TANGENT / g * max(trial - reach[j], 0.0)
                relative[j] = way * min(trial, reach[j])
            kappa, torque = kappa + way * step, target
        twists[i] = kappa
    return twists


@njit(parallel=True, **FAST)
def _chaboche(shafts: tuple[Array, ...], history: Array, fibres: tuple[Array, ...]) -> Array:
    """Each ring's return mapping starts from its plastic strain of the last iteration."""
    bore, radius, modulus, strength, scale = shafts
    twists = np.empty(len(bore))
    for i in prange(len(bore)):
        lever, weight = _rings(bore[i], radius[i], fibres)
        g, first_yield, kappa, torque = modulus[i], strength[i] / ROOT3, 0.0, 0.0
        state, tried, flows = np.zeros((len(lever), 4)), np.zeros((len(lever), 4)), np.zeros(len(lever))
        rigidity = g * (lever * weight).sum()
        for target in scale[i] * history:
            way, rise = np.sign(target - torque), abs(target - torque)
            step, flows[:] = rise / rigidity, 0.0
            for _ in range(50):
                carried = slope = 0.0
                for j in range(len(lever)):
                    trial = way * state[j, 0] + g * lever[j] * step
                    a, b, c = FULL_1 - way * state[j, 1], FULL_2 - way * state[j, 2], FULL_3 - state[j, 3]
                    beyond, room_1, room_2, room_3 = trial - first_yield - FULL_1 - FULL_2 - FULL_3, a, b, c
                    flow, tangent = 0.0, g
                    if beyond + a + b + c > 0:
                        flow = flows[j]
                        for _ in range(30):
                            room_1, room_2 = a * np.exp(-RATE_1 * flow), b * np.exp(-RATE_2 * flow)
                            room_3 = c * np.exp(-RATE_3 * flow)
                            hardening = RATE_1 * room_1 + RATE_2 * room_2 + RATE_3 * room_3
                            miss = beyond - g * flow + room_1 + room_2 + room_3
                            if abs(miss) < 1e-8 * first_yield:
                                break
                            flow += miss / (g + hardening)
                        tangent = g * hardening / (g + hardening)
                    flows[j], tried[j, 0], tried[j, 3] = flow, way * (trial - g * flow), FULL_3 - room_3
                    tried[j, 1], tried[j, 2] = way * (FULL_1 - room_1), way * (FULL_2 - room_2)
                    carried += weight[j] * tried[j, 0]
                    slope += weight[j] * lever[j] * tangent
                if abs(target - carried) <= 1e-7 * rise:
                    break
                step += way * (target - carried) / slope
            state, tried, kappa, torque = tried, state, kappa + way * step, target
        twists[i] = kappa
    return twists


def solve(w: Workload) -> Array:
    if w.law == "plastic":
        return _overload(w.radius, w.modulus, w.strength, w.scale)[0]
    shafts = w.bore, w.radius, w.modulus, w.strength, w.scale
    if w.law == "chaboche":
        return _chaboche(shafts, np.append(w.history, 0), w.fibres())
    if w.isotropic:
        return _isotropic(shafts, np.append(w.history, 0), w.fibres(), w.isotropic)
    return _kinematic(shafts, np.atleast_2d(w.history), w.fibres())
